# Long-integer arithmetic for message numbers, which have up to 2^24 bits.
#
# A message is bytes, least significant first. A running sum of message counts is 32-bit digits
# held in 64-bit words, so that adding never has to carry.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef inline int byte_length(int bits) noexcept nogil:
    return (bits + 7) // 8


cdef inline int digit_length(int bits) noexcept nogil:
    """Return the words needed for a sum up to 2^bits, with room for the three that one addition touches."""
    return bits // 32 + 3


cdef inline void add_count(uint64_t* digits, int64_t count, int exponent) noexcept nogil:
    """Add count * 2^exponent."""
    cdef uint64_t high = <uint64_t>count >> (32 - (exponent & 31))
    digits += exponent >> 5
    digits[0] += <uint32_t>(<uint64_t>count << (exponent & 31))
    digits[1] += <uint32_t>high
    digits[2] += high >> 32


cdef inline void carry_out(const uint64_t* digits, uint8_t* out, int length) noexcept nogil:
    """Write the lowest `length` bytes of a sum."""
    cdef uint64_t carry = 0
    cdef int i
    for i in range(length):
        if i % 4 == 0:
            carry += digits[i // 4]
        out[i] = <uint8_t>carry
        carry >>= 8


cdef inline int64_t append_bits(int64_t value, const uint8_t* message, int top, int count) noexcept nogil:
    """Shift into `value` the `count` bits of the message that lie just below bit `top`."""
    cdef int taken
    while count:
        taken = min(count, ((top - 1) & 7) + 1)
        top -= taken
        count -= taken
        value = value << taken | message[top >> 3] >> (top & 7) & ((1 << taken) - 1)
    return value
