# Philox4x64-10 (Salmon, Moraes, Dror and Shaw, SC 2011), the source of all randomness.
#
# It is counter-based: word i of a stream is a function of (seed, purpose, block, i), so three
# processes draw the same shifts without any synchronisation.
#
#     key = (seed, purpose)      counter = (i // 4, block, 0, 0)      word = output[i % 4]

from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef extern from * nogil:
    """
    #include <stdint.h>
    static inline uint64_t high_product(uint64_t a, uint64_t b) {
    #ifdef __SIZEOF_INT128__
        return (unsigned __int128)a * b >> 64;
    #else  /* a 32-bit machine: long multiplication, in halves */
        uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
        uint64_t inner = a1 * b0 + (a0 * b0 >> 32), outer = a0 * b1 + (uint32_t)inner;
        return a1 * b1 + (inner >> 32) + (outer >> 32);
    #endif
    }
    """
    uint64_t high_product(uint64_t a, uint64_t b)  # the upper 64 bits of a * b

cdef enum Purpose:
    SHIFTS = 0
    PADS = 1
    NOISE = 2
    POINTS = 3      # the transmitter's private choices, in the two baseline schemes
    MESSAGES = 4    # the messages of simulated trials
    SEGMENTS = 5    # the pads of sparse feedback's stacks
    TIES = 6        # extra noise bits, when the sixteen of packed noise do not decide an output

cdef struct Stream:
    uint64_t seed, purpose, block
    uint64_t drawn
    uint64_t words[4]


cdef inline void philox(uint64_t* words, uint64_t key0, uint64_t key1) noexcept nogil:
    """Replace the counter in `words` by its four random words."""
    cdef uint64_t a = words[0], b = words[1], c = words[2], d = words[3]
    cdef uint64_t first = 0xD2E7470EE14C6C93ULL, second = 0xCA5A826395121157ULL
    cdef int _
    for _ in range(10):
        a, b, c, d = (
            high_product(c, second) ^ b ^ key0, c * second, high_product(a, first) ^ d ^ key1, a * first
        )
        key0 += 0x9E3779B97F4A7C15ULL
        key1 += 0xBB67AE8584CAA73BULL
    words[0], words[1], words[2], words[3] = a, b, c, d


cdef inline void open_stream(Stream* stream, uint64_t seed, Purpose purpose, uint64_t block) noexcept nogil:
    stream.seed = seed
    stream.purpose = purpose
    stream.block = block
    stream.drawn = 0


cdef inline uint64_t next_word(Stream* stream) noexcept nogil:
    cdef uint64_t at = stream.drawn & 3
    if at == 0:
        stream.words[0], stream.words[1] = stream.drawn >> 2, stream.block
        stream.words[2] = stream.words[3] = 0
        philox(stream.words, stream.seed, stream.purpose)
    stream.drawn += 1
    return stream.words[at]


cdef inline double next_uniform(Stream* stream) noexcept nogil:
    """Return the top 53 bits of the next word, as a number in [0, 1)."""
    return <int64_t>(next_word(stream) >> 11) * (1.0 / 9007199254740992.0)


cdef inline void next_integer(Stream* stream, uint8_t* out, int bits) noexcept nogil:
    """Write a random number below 2^bits, least significant byte first."""
    cdef uint64_t word = 0
    cdef int i
    for i in range((bits + 7) // 8):
        word = word >> 8 if i % 8 else next_word(stream)
        out[i] = <uint8_t>word
    if bits % 8:
        out[bits // 8] &= (1 << bits % 8) - 1
