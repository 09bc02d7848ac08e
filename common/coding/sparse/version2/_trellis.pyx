"""A random trellis code and its Viterbi decoder (Viterbi, 1967).

Each step of the trellis takes one message bit. The step's *branch* is that bit and the MEMORY bits before it,
newest bit lowest. Each channel use belongs to one step, and has a random window into a codebook of inputs.
The branch selects which input in that window is sent. All arithmetic is in integers, so every process decodes
identically.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc

from common.coding._stack cimport elements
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
    """Advance by one use. Golden-ratio steps spread the uses evenly, and keep consecutive ones far apart."""
    uses.window = next_word(&uses.windows) % WINDOWS
    uses.step = <uint64_t>(<uint32_t>(uses.windows.drawn * 0x9E3779B9ULL)) * uses.steps >> 32


cdef class Trellis:
    """The trellis of one message, which can be sent in any number of channel uses.

    `steps` includes a tail of MEMORY zeros. The windows are drawn from stream `number` of `seed`.
    """

    cdef Uses sent, received
    cdef uint32_t* cost     # of each branch of each step, given the outputs so far

    def __cinit__(self, int steps, uint64_t seed, uint64_t number):
        if not MEMORY < steps <= 1 << 13:
            raise ValueError("the number of steps is out of range")
        open_stream(&self.sent.windows, seed, SHIFTS, number)
        self.sent.steps = steps
        self.received = self.sent
        self.cost = <uint32_t*>calloc(steps * BRANCHES, sizeof(uint32_t))
        if self.cost == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.cost)

    def encode(self, bytes codebook not None, branches not None, Py_ssize_t count):
        """Return the inputs of the next `count` uses, for the path given by the uint16 array `branches`."""
        path = memoryview(branches)
        cdef const uint16_t* branch = <const uint16_t*>elements(path, "H", 1)
        if len(codebook) != CODEBOOK or <uint64_t>len(path) != self.sent.steps or count < 0:
            raise ValueError("the codebook, the path or the count does not fit this trellis")
        cdef bytes inputs = PyBytes_FromStringAndSize(NULL, count)
        cdef const uint8_t* book = codebook
        cdef uint8_t* x = inputs
        cdef Py_ssize_t i
        with nogil:
            for i in range(count):
                next_use(&self.sent)
                x[i] = book[self.sent.window + branch[self.sent.step] % BRANCHES]
        return inputs

    def absorb(self, costs not None, bytes outputs not None):
        """Process the next outputs. `costs[y][k]` is the uint16 cost of output y given codebook entry k."""
        view = memoryview(costs)
        cdef const uint16_t* table = <const uint16_t*>elements(view, "H", 2)
        if view.shape[1] != CODEBOOK or max(outputs, default=0) >= view.shape[0]:
            raise ValueError("the costs do not fit the codebook or the outputs")
        cdef const uint8_t* y = outputs
        cdef const uint16_t* window
        cdef uint32_t* cost
        cdef Py_ssize_t i, branch, count = len(outputs)
        with nogil:
            for i in range(count):
                next_use(&self.received)
                window = table + y[i] * CODEBOOK + self.received.window
                cost = self.cost + self.received.step * BRANCHES
                for branch in range(BRANCHES):
                    cost[branch] += window[branch]

    def decode(self):
        """Return the bits of the cheapest path from state 0 to state 0, one to a byte."""
        cdef Py_ssize_t steps = self.received.steps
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
    """Find the cheapest path. The two branches into a state differ in their `oldest` bit; 0 wins a tie."""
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
