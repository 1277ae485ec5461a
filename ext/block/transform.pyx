"""Integer transforms from 4 to 64 points, as plain matrix products, and the scan of their coefficients.

The cosine transform suits a residual that is even all over. The sine transform suits one that grows away
from an edge, as after intra prediction; flipped, it suits one that grows toward it. Text and line art are
best left untransformed.
"""

from libc.math cimport M_PI, cos, lround, sin, sqrt

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport BASES, MAX_KEPT, log2_of
from codec._ext.block.table cimport STRIDE

cdef enum:
    MATRIX_BITS = 12  # the matrices are orthonormal, times 1 << MATRIX_BITS

cdef enum Family:
    COSINE, SINE, FLIPPED, NONE, FAMILIES


cdef struct Matrix:
    int16_t rows[64 * 64]
    int16_t paired[64 * 64]  # the transpose with its rows interleaved in pairs, as the kernel wants it


cdef Matrix forwards[<int>FAMILIES][5]
cdef Matrix inverses[<int>FAMILIES][5]
cdef Scan scans[4][4]
cdef int[<int>BASES] ACROSS = [COSINE, SINE, FLIPPED, SINE, FLIPPED, NONE]
cdef int[<int>BASES] DOWN = [COSINE, SINE, SINE, FLIPPED, FLIPPED, NONE]


cdef const Scan* scan_of(int w, int h) noexcept nogil:
    return &scans[min(log2_of(w), 5) - 2][min(log2_of(h), 5) - 2]


cdef int gain_bits(int w, int h) noexcept nogil:
    """Coefficients are orthonormal times 2 to this power: as large as 16 bits allow."""
    return 5 - ((log2_of(w * h) + 1) >> 1)


cdef void forward(sample* coefficients, const sample* residual, int w, int h, int basis) noexcept nogil:
    cdef int middle_bits = gain_bits(w, 1)
    kernels.transform(
        coefficients, residual, forwards[ACROSS[basis]][log2_of(w) - 2].paired,
        forwards[DOWN[basis]][log2_of(h) - 2].rows, w, h, min(w, <int>MAX_KEPT), min(h, <int>MAX_KEPT),
        MATRIX_BITS - middle_bits, MATRIX_BITS + middle_bits - gain_bits(w, h),
    )


cdef void inverse(
    sample* residual, const sample* coefficients, int w, int h, int basis, int used_w, int used_h
) noexcept nogil:
    """Only the top left `used_w` by `used_h` coefficients, both even, are read."""
    cdef int middle_bits = gain_bits(1, h) - 1  # a bit to spare for quantisation error
    kernels.transform(
        residual, coefficients, inverses[ACROSS[basis]][log2_of(w) - 2].paired,
        inverses[DOWN[basis]][log2_of(h) - 2].rows, used_w, used_h, w, h,
        MATRIX_BITS + gain_bits(w, h) - middle_bits, MATRIX_BITS + middle_bits,
    )


cdef double wave(int family, int n, int frequency, int position) noexcept:
    if family == COSINE:
        return sqrt((2.0 if frequency else 1.0) / n) * cos(M_PI * frequency * (2 * position + 1) / (2 * n))
    if family == SINE:
        return sqrt(4.0 / (2 * n + 1)) * sin(M_PI * (2 * frequency + 1) * (position + 1) / (2 * n + 1))
    if family == FLIPPED:
        return wave(SINE, n, frequency, n - 1 - position)
    return frequency == position


cdef void put(Matrix* matrix, int row, int column, int value) noexcept:
    matrix.rows[row * 64 + column] = matrix.paired[column // 2 * 128 + 2 * row + column % 2] = value


cdef void fill_matrices() noexcept:
    cdef int family, size, frequency, position, value
    for family in range(FAMILIES):
        for size in range(5 if family == COSINE else 4):
            for frequency in range(4 << size):
                for position in range(4 << size):
                    value = lround(wave(family, 4 << size, frequency, position) * (1 << MATRIX_BITS))
                    put(&forwards[family][size], frequency, position, value)
                    put(&inverses[family][size], position, frequency, value)


cdef void fill_scan(Scan* scan, int w, int h) noexcept:
    cdef int diagonal, x, y, count = 0
    scan.w, scan.h = w, h
    for diagonal in range(w + h - 1):
        for x in range(max(0, diagonal - h + 1), min(w, diagonal + 1)):
            y = diagonal - x
            scan.places[count], scan.rows[count] = y * STRIDE + x, y
            scan.zones[count] = (diagonal > 0) + (diagonal > 2) + (diagonal > 5) + (diagonal > 11)
            count += 1
            scan.ranks[y * w + x] = count


def matrix(int family, int size):
    """The forward matrix of a family (cosine, sine, flipped sine, identity), as rows of integers."""
    cdef const int16_t* rows = forwards[family][log2_of(size) - 2].rows
    return [[rows[row * 64 + column] for column in range(size)] for row in range(size)]


fill_matrices()
for shape in range(16):
    fill_scan(&scans[shape // 4][shape % 4], 4 << shape // 4, 4 << shape % 4)
