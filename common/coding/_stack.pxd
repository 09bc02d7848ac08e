# What other compiled modules may do with a stack. _stack.pyx explains it.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from common.scheme.kernel.philox cimport Stream, next_word

cdef enum:
    PRECISION = 24
    SLOTS = 1 << PRECISION
    CERTAIN = 1 << 15       # the chance of a yes is a whole number above 0 and below this

cdef struct Bits:
    uint64_t head
    uint32_t* word
    int64_t top, room       # words in use, and allocated
    Stream pads
    uint64_t pad            # the latest random word, of which `half` tells whether the high half is unused
    bint half


cdef inline uint32_t next_pad(Bits* bits) noexcept nogil:
    bits.pad = bits.pad >> 32 if bits.half else next_word(&bits.pads)
    bits.half = not bits.half
    return <uint32_t>bits.pad


cdef inline uint32_t pop_word(Bits* bits) noexcept nogil:
    if not bits.top:
        return next_pad(bits)
    bits.top -= 1
    return bits.word[bits.top]


cdef inline bint pop_decision(Bits* bits, uint64_t chance) noexcept nogil:
    """Pop a yes or a no. A yes has the lowest slots."""
    cdef uint64_t edge = chance * (SLOTS // CERTAIN), slot = bits.head & (SLOTS - 1)
    cdef bint yes = slot < edge
    cdef uint64_t no = <uint64_t>yes - 1  # this mask saves a branch that cannot be foreseen
    bits.head = (edge + (no & (SLOTS - 2 * edge))) * (bits.head >> PRECISION) + slot - (no & edge)
    if bits.head >> 32 == 0:
        bits.head = bits.head << 32 | pop_word(bits)
    return yes


cdef inline void push_decision(Bits* bits, uint64_t chance, bint yes) noexcept nogil:
    """Undo `pop_decision`. There must be room for a word."""
    cdef uint64_t edge = chance * (SLOTS // CERTAIN), no = <uint64_t>yes - 1
    cdef uint64_t width = edge + (no & (SLOTS - 2 * edge))
    if bits.head >> (64 - PRECISION) >= width:
        bits.word[bits.top] = <uint32_t>bits.head
        bits.top += 1
        bits.head >>= 32
    bits.head += bits.head // width * (SLOTS - width) + (no & edge)


cdef inline const uint8_t* checked(bytes symbols, Py_ssize_t count, int alphabet) except NULL:
    cdef const uint8_t* symbol = symbols
    cdef uint8_t highest = 0
    cdef Py_ssize_t i
    if len(symbols) != count:
        raise ValueError("there must be one value for each symbol")
    for i in range(count if alphabet < 256 else 0):
        highest = max(highest, symbol[i])
    if highest >= alphabet:
        raise ValueError("a symbol is outside its alphabet")
    return symbol


cdef class AnsStack:
    cdef Bits bits
    cdef int64_t limit

    cdef int reserve(self, int64_t words) except -1
    cdef int head_length(self) noexcept
