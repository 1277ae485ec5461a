"""Just enough arithmetic on long unsigned numbers for polyadic codes."""

from libc.stdint cimport uint32_t, uint64_t

cdef enum:
    MAX_LIMBS = 68  # 64 digits in base 2^32, and room to square


cdef struct Big:
    int size  # of the limbs in use; the top one is not zero
    uint32_t limbs[MAX_LIMBS]  # lowest first


cdef inline void trim(Big* number) noexcept nogil:
    while number.size and not number.limbs[number.size - 1]:
        number.size -= 1


cdef inline void multiply_add(Big* number, uint64_t factor, uint64_t addend) noexcept nogil:
    """`factor` is from 1 to 2^32, and `addend` is below 2^32."""
    cdef int i
    for i in range(number.size):
        addend += number.limbs[i] * factor
        number.limbs[i] = <uint32_t>addend
        addend >>= 32
    if addend:
        number.limbs[number.size] = <uint32_t>addend
        number.size += 1


cdef inline uint32_t divide(Big* number, uint64_t divisor) noexcept nogil:
    """Divide by a value from 1 to 2^32, and return the remainder."""
    cdef uint64_t rest = 0
    cdef int i
    for i in range(number.size - 1, -1, -1):
        rest = rest << 32 | number.limbs[i]
        number.limbs[i] = <uint32_t>(rest // divisor)
        rest %= divisor
    trim(number)
    return <uint32_t>rest


cdef inline void square(const Big* number, Big* out) noexcept nogil:
    cdef uint64_t carry
    cdef int i, j
    for i in range(number.size):
        carry = 0
        for j in range(number.size):
            carry += <uint64_t>number.limbs[i] * number.limbs[j] + (out.limbs[i + j] if i else 0)
            out.limbs[i + j] = <uint32_t>carry
            carry >>= 32
        out.limbs[i + number.size] = <uint32_t>carry
    out.size = 2 * number.size
    trim(out)
