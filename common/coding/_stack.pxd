# The stack operations that other compiled modules may use. _stack.pyx describes the stack.

from cpython.memoryview cimport PyMemoryView_GET_BUFFER
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from common.scheme.kernel.philox cimport Stream, next_word

cdef enum:
    PRECISION = 24
    SLOTS = 1 << PRECISION
    CERTAIN = 1 << 15       # a decision's probability is an integer between 1 and CERTAIN - 1

cdef struct Bits:
    uint64_t head
    uint32_t* word
    int64_t top, room       # words in use, and allocated
    Stream pads
    uint64_t pad            # the latest random word; `half` is true if its high half is still unused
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
    """Pop a binary decision. A yes occupies the lowest slots."""
    cdef uint64_t edge = chance * (SLOTS // CERTAIN), slot = bits.head & (SLOTS - 1)
    cdef bint yes = slot < edge
    cdef uint64_t no = <uint64_t>yes - 1  # a mask, to avoid an unpredictable branch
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
    """Return a pointer to `symbols`, after checking their count and range."""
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


cdef inline const void* elements(view, str code, int dimensions) except? NULL:
    """Return a pointer to a Python memoryview's data, after checking its struct `code` and layout.

    The caller must keep `view` alive. Cython's typed memoryviews would make the same checks, but they add
    about 20,000 lines of C to each module that uses one.
    """
    if view.format != code or view.ndim != dimensions or not view.c_contiguous:
        raise ValueError(f"expected a contiguous {dimensions}-dimensional array of type {code!r}")
    return PyMemoryView_GET_BUFFER(view).buf


cdef class AnsStack:
    cdef Bits bits
    cdef int64_t limit

    cdef int reserve(self, int64_t words) except -1
    cdef int head_length(self) noexcept
