"""Fast loops over packed symbols (see packing.py): sampling outputs and counting pairs, without the GIL."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from common.scheme.kernel.philox cimport NOISE, TIES, Stream, next_word, open_stream

cdef enum:
    FINE_BITS = 46              # the bits of a cell's weight below its top eight

cdef int64_t CELL = 1LL << 54   # a 256th of a row's whole weight


cdef inline bint fill_cells(uint64_t* cell, const double* row, int outputs) noexcept nogil:
    """Build Walker's alias table: 256 cells of equal weight, each split between its own output and an alias.

    A cell holds its own output's weight, with the alias in the lowest byte. The weights are integers, so an
    output of probability 0 is never drawn.
    """
    cdef int64_t weight[256]
    cdef int64_t left = 256 * CELL
    cdef int y, likeliest = 0, donor = 0, first, small
    for y in range(256):
        if y < outputs and not 0 <= row[y] <= 1.001:
            return False
        weight[y] = <int64_t>(row[y] * (256 * CELL)) if y < outputs else 0
        left -= weight[y]
        if left < -CELL:
            return False
        if weight[y] > weight[likeliest]:
            likeliest = y
        cell[y] = y
    if left > CELL:
        return False
    weight[likeliest] += left
    for first in range(256):
        small = first
        while small <= first and 0 <= weight[small] < CELL:  # a donor that runs low is topped up in turn
            while weight[donor] <= CELL:
                donor += 1
            cell[small] = <uint64_t>weight[small] << 8 | donor
            weight[donor] -= CELL - weight[small]
            weight[small] = -1
            small = donor
    return True


cdef class PackedNoise:
    """Simulated noise on packed symbols. `matrix` holds the channel's rows, as doubles.

    Sixteen random bits nearly always decide an output byte: eight pick a cell, and eight are compared with
    the top eight bits of its weight. A tie is broken by comparing another word with the remaining bits.
    """

    cdef uint64_t* cell
    cdef uint16_t* coarse       # each cell's top eight bits of weight, and its other output
    cdef int inputs
    cdef Stream stream, ties
    cdef uint64_t word          # of which `left` quarters are unused
    cdef int left

    def __cinit__(self, bytes matrix not None, int outputs, uint64_t seed, uint64_t number):
        cdef Py_ssize_t x, inputs = len(matrix) // sizeof(double) // max(outputs, 1)
        if not (1 <= outputs <= 256 and 1 <= inputs <= 256 and len(matrix) == inputs * outputs * 8):
            raise ValueError("the channel's alphabets are out of range")
        self.inputs = inputs
        self.cell = <uint64_t*>calloc(256 * 256, sizeof(uint64_t))
        self.coarse = <uint16_t*>calloc(256 * 256, sizeof(uint16_t))
        if self.cell == NULL or self.coarse == NULL:
            raise MemoryError
        for x in range(inputs):
            if not fill_cells(self.cell + 256 * x, <const double*><const char*>matrix + x * outputs, outputs):
                raise ValueError("the channel's rows must be probabilities that sum to 1")
        for x in range(256 * inputs):
            self.coarse[x] = self.cell[x] >> (8 + FINE_BITS) << 8 | self.cell[x] & 255
        open_stream(&self.stream, seed, NOISE, number)
        open_stream(&self.ties, seed, TIES, number)

    def __dealloc__(self):
        free(self.cell)
        free(self.coarse)

    def corrupt(self, bytes inputs not None):
        cdef Py_ssize_t i, at, count = len(inputs)
        cdef bytes outputs = PyBytes_FromStringAndSize(NULL, count)
        cdef const uint8_t* x = inputs
        cdef uint8_t* y = outputs
        cdef uint8_t highest = 0, lot, own
        for i in range(count if self.inputs < 256 else 0):
            highest = max(highest, x[i])
        if highest >= self.inputs:
            raise ValueError(f"symbol {highest} is outside the alphabet, 0 to {self.inputs - 1}")
        cdef const uint16_t* coarse = self.coarse
        cdef uint64_t word = self.word
        cdef int left = self.left, cell
        with nogil:
            for i in range(count):
                if not left:
                    word, left = next_word(&self.stream), 4
                at, lot = 256 * x[i] + <uint8_t>word, <uint8_t>(word >> 8)
                cell = coarse[at]
                own = -<uint8_t>(lot < cell >> 8)  # a mask: a branch would be unpredictable
                if lot == cell >> 8:
                    own = -<uint8_t>(next_word(&self.ties) < self.cell[at] >> 8 << (64 - FINE_BITS))
                y[i] = at & own | cell & ~own
                word, left = word >> 16, left - 1
        self.word, self.left = word, left
        return outputs


cdef struct Tally:
    int64_t* count          # [input][output]
    int columns, group
    uint8_t row[256][8]     # the symbols that each byte holds
    uint8_t column[256][8]


cdef inline void add_pair(Tally* tally, int x, int y, uint32_t times) noexcept nogil:
    cdef int place
    for place in range(tally.group):
        tally.count[tally.row[x][place] * tally.columns + tally.column[y][place]] += times


cdef inline void add_pairs(Tally* tally, const uint8_t* x, const uint8_t* y, Py_ssize_t count) noexcept nogil:
    """Count symbol pairs. For long inputs, count byte pairs first, and unpack each distinct pair once."""
    cdef uint32_t* seen = NULL
    cdef Py_ssize_t i
    if 1 << 15 < count < 1 << 30 and tally.group > 1:
        seen = <uint32_t*>calloc(256 * 256, sizeof(uint32_t))
    if seen == NULL:
        for i in range(count):
            add_pair(tally, x[i], y[i], 1)
        return
    for i in range(count):
        seen[256 * x[i] + y[i]] += 1
    for i in range(256 * 256):
        if seen[i]:
            add_pair(tally, i >> 8, i & 255, seen[i])
    free(seen)


def count_pairs(bytes inputs not None, bytes outputs not None, int rows, int columns, int group):
    """Count how often each input became each output, as `rows` rows of int64."""
    cdef Py_ssize_t count = len(inputs)
    if not (1 <= rows <= 256 and 1 <= columns <= 256 and 1 <= group <= 8 and len(outputs) == count):
        raise ValueError("the alphabets or the lengths are out of range")
    cdef bytes counts = PyBytes_FromStringAndSize(NULL, rows * columns * sizeof(int64_t))
    cdef const uint8_t* x = inputs
    cdef const uint8_t* y = outputs
    cdef Tally tally
    tally.count, tally.columns, tally.group = <int64_t*><char*>counts, columns, group
    memset(tally.count, 0, len(counts))
    list_digits(tally.row, rows, group)
    list_digits(tally.column, columns, group)
    with nogil:
        add_pairs(&tally, x, y, count)
    return counts


cdef inline void list_digits(uint8_t[8]* digits, int base, int group) noexcept nogil:
    cdef int byte, place, rest
    for byte in range(256):
        rest = byte
        for place in range(group):
            digits[byte][place], rest = rest % base, rest // base
