"""Slip detection by cumulative sums (Page, 1954), in integer arithmetic.

Scores are summed along the current alignment of inputs and outputs, until the sum falls far below its peak.
That alignment then *races* the nearby ones: all are summed side by side. After a burst of noise the current
alignment rises again; after a slip, another one does.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from common.coding._stack cimport checked, elements

cpdef enum:
    BIT = 1 << 12           # the score of one bit of evidence
    ALARM = 16 * BIT        # a fall by this much starts a race,
    RECOVERY = 12 * BIT     # and a rise by this much ends it
    PROOF = 24 * BIT        # another alignment must lead by this much, which is about what a slip costs
    NEAR = 64
    FAR = 4096


cdef struct Search:
    const int32_t* scores
    const uint8_t* x
    const uint8_t* y
    int64_t outputs, count, window
    int64_t offset          # of the present alignment
    int64_t at              # the next input to be looked at
    int64_t peak            # where the present alignment began to fall


cdef inline int32_t score(const Search* s, int64_t i, int64_t offset) noexcept nogil:
    return s.scores[s.x[i] * s.outputs + s.y[i + offset]] if 0 <= i + offset < s.count else 0


cdef void follow(Search* s) noexcept nogil:
    """Advance to the next alarm, or to the end."""
    cdef int64_t i = s.at, peak = s.at, fall = 0
    while i < s.count and fall < ALARM:
        fall = max(fall - score(s, i, s.offset), 0)
        i += 1
        peak = peak if fall else i
    s.at, s.peak = i, peak


cdef bint race(Search* s, int64_t start, int64_t reach, int64_t proof) noexcept nogil:
    """Race the alignments until one window past `s.at`. If one wins, adopt it and return True.

    Offset 0 always takes part, since a link whose outputs are padded or cut after each call returns to it.
    """
    cdef int32_t[2 * FAR + 1] rise
    cdef const int32_t* row
    cdef int64_t i, k, first, low, high
    cdef int32_t best, present = 0, unslipped = 0
    for k in range(2 * reach + 1):
        rise[k] = 0
    for i in range(start, min(s.at + s.window, s.count)):
        first, row, best = i + s.offset - reach, s.scores + s.x[i] * s.outputs, 0
        low, high = max(-first, 0), min(s.count - first, 2 * reach + 1)
        for k in range(low, high):
            rise[k] = max(rise[k] + row[s.y[first + k]], 0)
            best = max(best, rise[k])
        present, unslipped = rise[reach], max(unslipped + score(s, i, 0), 0)
        if max(best, unslipped) >= present + proof:
            while low < high and rise[low] != best:
                low += 1
            s.offset, s.at = (s.offset - reach + low if best > unslipped else 0), i + 1
            return True
        if present >= RECOVERY and i >= s.at:
            s.at = i + 1
            return True
    return False


cdef void recover(Search* s) noexcept nogil:
    """Race one window after another until an alignment wins, occasionally trying much larger offsets."""
    cdef int64_t start = s.peak, tries = 0
    while s.at < s.count and not race(s, start, NEAR, PROOF):
        tries += 1
        if tries >= 8 and tries & (tries - 1) == 0 and race(s, start, FAR, PROOF + 8 * BIT):
            return
        s.at = start = s.at + s.window


cdef int64_t best_split(const Search* s, int64_t start, int64_t old_offset) noexcept nogil:
    """Return the most likely position of the change from the old alignment to the current one."""
    cdef int64_t i, lead = 0, highest = 0, split = start
    for i in range(start, s.at - 1):
        lead += score(s, i, old_offset) - score(s, i, s.offset)
        if lead > highest:
            highest, split = lead, i + 1
    return split


def find_slips(scores not None, bytes x not None, bytes y not None, int64_t window):
    """Return the slips, as (position, offset) pairs.

    `scores[x][y]` is the int32 evidence that y is the output of x. `window` is a number of uses that gives
    ample evidence of an alignment.
    """
    cdef Search s
    cdef int64_t old_offset, earliest = 0
    view = memoryview(scores)
    s.scores = <const int32_t*>elements(view, "i", 2)
    s.count = len(x)
    s.outputs = view.shape[1]
    s.x, s.y = checked(x, s.count, view.shape[0]), checked(y, s.count, s.outputs)
    if not 0 < window < 1LL << 40:
        raise ValueError("the window is out of range")
    s.window = window
    s.offset = s.at = 0
    slips = []
    while s.at < s.count:
        old_offset = s.offset
        with nogil:
            follow(&s)
            recover(&s)
        if s.offset != old_offset:
            earliest = best_split(&s, max(s.peak - window, earliest), old_offset)
            slips.append((earliest, s.offset))
            earliest += 1
    return slips
