# The earliest use at which a block could end. It lets a mirror postpone work, and affects no result.
#
# To end a block of variable length, a message must first come to hold half of the mass, and an
# output y multiplies no mass by more than its largest ratio p(y|x) / p(y). Then the message's odds must grow
# from 1 to about 1 / epsilon, and y multiplies them by at most its largest ratio over its smallest.

from libc.math cimport log2
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from common.scheme.kernel.block cimport FINISHED, Block, Code
from common.scheme.kernel.reading cimport Run, Runs, certainty, likeliest, list_runs
from common.scheme.kernel.tables cimport MAX_SYMBOLS

cdef enum:
    # The tree is read only to look at least this many uses ahead, with at most this many bits unresolved.
    WORTH_READING = 16

cdef struct Speeds:     # bounds on how fast a code's blocks can progress
    double bits[MAX_SYMBOLS]    # the most that a message can gain from each output
    int64_t confirming          # the fewest uses from holding half of the mass to the end

cdef struct Horizon:    # a block cannot end until it has gained these bits, and then had these uses
    double bits
    int64_t uses


cdef inline void find_speeds(Speeds* speeds, const Code* code) noexcept nogil:
    cdef int regions = code.tables.regions, y, region
    cdef double steepest, narrowest = 0.99
    for y in range(code.tables.outputs):
        steepest = max(code.tables.steepest[y], 1) + 1e-6  # with room for rounding
        speeds.bits[y] = log2(steepest)
        for region in range(regions if code.tables.steepest[y] else 0):
            narrowest = min(narrowest, code.tables.ratio[y * 2 * regions + region] / steepest)
    speeds.confirming = 1
    if code.epsilon and narrowest:
        speeds.confirming = max(<int64_t>(log2(2 * code.epsilon) / log2(narrowest)), 1)


cdef inline double unresolved_bits(const Block* block, int ahead) noexcept nogil:
    """Bound -log2 of the longest message's mass from below. Read the tree only when that is worthwhile."""
    if block.finest > WORTH_READING or ahead < WORTH_READING:
        return block.finest
    cdef Runs runs = list_runs(block)
    if runs.run == NULL:
        return block.finest
    cdef Run longest = runs.run[likeliest(runs)]
    free(runs.run)
    return longest.exponent + log2(longest.count / longest.mass)


cdef inline Horizon horizon_of(const Block* block, const Speeds* speeds, int ahead) noexcept nogil:
    """Return the horizon of an unfinished block, for a caller that looks `ahead` uses into the future."""
    if not block.code.epsilon:
        return Horizon(0, block.code.max_uses - block.uses)
    if certainty(block, 0.5) == FINISHED:
        return Horizon(0, 1)
    return Horizon(unresolved_bits(block, ahead) - 1, speeds.confirming)


cdef inline bint is_reached(Horizon* horizon, const Speeds* speeds, int y) noexcept nogil:
    """Advance by one output, and return whether the block could have ended with it."""
    horizon.bits -= speeds.bits[y]
    horizon.uses -= horizon.bits <= 0
    return horizon.uses <= 0
