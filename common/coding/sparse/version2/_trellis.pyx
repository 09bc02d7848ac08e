"""A random trellis code, and Viterbi's algorithm for it (Viterbi, 1967).

Each step of the trellis takes one bit of the message. Its *branch* is that bit and the MEMORY bits before it,
with the newest lowest. Each use belongs to one step, and has a random window on a codebook of inputs. The
branch says which input in that window is sent. All is in whole numbers, so every process decodes alike.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc

from common.scheme.kernel.philox cimport SHIFTS, Stream, next_word, open_stream

cpdef enum:
    MEMORY = 9
    STATES = 1 << MEMORY
    BRANCHES = 2 * STATES
    WINDOWS = 1 << 12
    CODEBOOK = WINDOWS + BRANCHES


cdef struct Uses:
    Stream windows
    uint64_t steps
    uint64_t step, window   # of the latest use


cdef inline void next_use(Uses* uses) noexcept nogil:
    """Multiples of the golden ratio spread the uses evenly over the steps, and part neighbours widely."""
    uses.window = next_word(&uses.windows) % WINDOWS
    uses.step = <uint64_t>(<uint32_t>(uses.windows.drawn * 0x9E3779B9ULL)) * uses.steps >> 32


cdef class Trellis:
    """This is the trellis of one message, which may go on for any number of uses.

    Its `steps` include a tail of MEMORY zeros. The windows come from stream `number` of the `seed`.
    """

    cdef Uses sent, heard
    cdef uint32_t* cost     # of each branch of each step, given the outputs so far

    def __cinit__(self, int steps, uint64_t seed, uint64_t number):
        if not MEMORY < steps <= 1 << 13:
            raise ValueError("the number of steps is out of range")
        open_stream(&self.sent.windows, seed, SHIFTS, number)
        self.sent.steps = steps
        self.heard = self.sent
        self.cost = <uint32_t*>calloc(steps * BRANCHES, sizeof(uint32_t))
        if self.cost == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.cost)

    def encode(self, bytes codebook not None, const uint16_t[::1] branches not None, Py_ssize_t count):
        """Return the inputs of the next `count` uses, for the path that takes these branches."""
        if len(codebook) != CODEBOOK or <uint64_t>branches.shape[0] != self.sent.steps or count < 0:
            raise ValueError("the codebook, the path or the count does not fit this trellis")
        cdef bytes inputs = PyBytes_FromStringAndSize(NULL, count)
        cdef const uint8_t* book = codebook
        cdef uint8_t* x = inputs
        cdef Py_ssize_t i
        with nogil:
            for i in range(count):
                next_use(&self.sent)
                x[i] = book[self.sent.window + branches[self.sent.step] % BRANCHES]
        return inputs

    def absorb(self, const uint16_t[:, ::1] costs not None, bytes outputs not None):
        """Take in the next outputs. `costs[y][k]` says how unlikely y is, if entry k of the codebook went."""
        if costs.shape[1] != CODEBOOK or max(outputs, default=0) >= costs.shape[0]:
            raise ValueError("the costs do not fit the codebook or the outputs")
        cdef const uint8_t* y = outputs
        cdef const uint16_t* window
        cdef uint32_t* cost
        cdef Py_ssize_t i, branch, count = len(outputs)
        with nogil:
            for i in range(count):
                next_use(&self.heard)
                window, cost = &costs[y[i], self.heard.window], self.cost + self.heard.step * BRANCHES
                for branch in range(BRANCHES):
                    cost[branch] += window[branch]

    def decode(self):
        """Return the bits of the cheapest path from state 0 to state 0, one to a byte."""
        cdef Py_ssize_t steps = self.heard.steps
        cdef bytes bits = PyBytes_FromStringAndSize(NULL, steps)
        cdef uint8_t* bit = bits
        cdef uint8_t* oldest = <uint8_t*>malloc(steps * STATES)
        if oldest == NULL:
            raise MemoryError
        with nogil:
            viterbi(self.cost, steps, oldest, bit)
        free(oldest)
        return bits


cdef void viterbi(const uint32_t* cost, Py_ssize_t steps, uint8_t* oldest, uint8_t* bit) noexcept nogil:
    """Two branches lead into each state. They differ in their `oldest` bit, and a tie goes to the 0."""
    cdef int64_t[STATES] before, after
    cdef int64_t zero, one
    cdef Py_ssize_t step, state
    for state in range(STATES):
        after[state] = 1LL << 60 if state else 0
    for step in range(steps):
        before = after
        for state in range(STATES):
            zero = before[state >> 1] + cost[step * BRANCHES + state]
            one = before[(state + STATES) >> 1] + cost[step * BRANCHES + state + STATES]
            oldest[step * STATES + state] = one < zero
            after[state] = min(zero, one)
    state = 0
    for step in reversed(range(steps)):
        bit[step] = state & 1
        state = (state + STATES * oldest[step * STATES + state]) >> 1
