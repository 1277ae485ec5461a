from libc.stdint cimport int16_t, uint8_t

from codec._ext.block.table cimport sample


cdef struct Scan:
    # The coefficients of one shape of block by rising diagonals. A place is y * STRIDE + x.
    int w, h
    int16_t places[1024]
    int16_t ranks[1024]  # one more than the position in the scan, in rows of w
    uint8_t rows[1024]
    uint8_t zones[1024]  # by position in the scan: how far from DC, as a class


cdef const Scan* scan_of(int w, int h) noexcept nogil
cdef int gain_bits(int w, int h) noexcept nogil
cdef void forward(sample* coefficients, const sample* residual, int w, int h, int basis) noexcept nogil
cdef void inverse(
    sample* residual, const sample* coefficients, int w, int h, int basis, int used_w, int used_h
) noexcept nogil
