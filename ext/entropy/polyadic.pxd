"""The service part of a block's polyadic code, and the code's length before it is written.

A block is 8 rows of 8 values. Each row has a minimum, and a base: its maximum less its minimum, plus one.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from codec._ext.entropy.bignum cimport Big, multiply_add, square
from codec._ext.entropy.bits cimport fold, length_of, number_length

cdef enum:
    ROW_COUNT_BITS = 3


cdef struct Service:
    int rows  # up to the last that is not all zeros
    int64_t minima[8]
    uint64_t bases[8]


cdef inline void find_service(const int32_t* block, Service* service) noexcept nogil:
    cdef int32_t low, high, any_bits = 0
    cdef Py_ssize_t row, i
    service.rows = 0
    for i in range(64):
        any_bits |= block[i]
    if not any_bits:
        return
    for row in range(8):
        low = high = block[8 * row]
        for i in range(1, 8):
            low, high = min(low, block[8 * row + i]), max(high, block[8 * row + i])
        service.minima[row] = low
        service.bases[row] = <int64_t>high - low + 1
        if low or high:
            service.rows = row + 1


cdef inline uint64_t base_code(const Service* service, int row) noexcept nogil:
    """Neighbouring rows have like bases, so each is sent as a difference."""
    return fold(<int64_t>(service.bases[row] - service.bases[row - 1])) if row else service.bases[0] - 1


cdef inline uint64_t minimum_code(const Service* service, int row) noexcept nogil:
    """Values centre on zero, so a minimum is near minus half the base."""
    return fold(service.minima[row] + <int64_t>((service.bases[row] - 1) >> 1))


cdef inline int information_length(const Service* service) noexcept nogil:
    """floor(8 log2 P) + 1, where P is the product of the bases: exactly the bit length of P^8."""
    cdef Big power, squared
    cdef int row
    power.size = power.limbs[0] = 1
    for row in range(service.rows):
        multiply_add(&power, service.bases[row], 0)
    square(&power, &squared)
    square(&squared, &power)
    square(&power, &squared)
    return 32 * (squared.size - 1) + length_of(squared.limbs[squared.size - 1])


cdef inline int block_length(const int32_t* block) noexcept nogil:
    """The bits of the service part and of the number; none for a block of zeros."""
    cdef Service service
    cdef int row, bits = ROW_COUNT_BITS
    find_service(block, &service)
    if not service.rows:
        return 0
    for row in range(service.rows):
        bits += number_length(base_code(&service, row)) + number_length(minimum_code(&service, row))
    return bits + information_length(&service)
