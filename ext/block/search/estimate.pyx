"""What quantising a block would gain, without running the trellis.

A coefficient is worth coding once its error outweighs a floor of bits, which rises with its frequency.
Above that, all of its further energy is gain, and its bits grow by its logarithm.
"""

from libc.math cimport log2, sqrt, sqrtf
from libc.stdint cimport int16_t, int32_t

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport IDENTITY, MAX_KEPT, log2_of
from codec._ext.block.table cimport LOG_BITS
from codec._ext.block.transform cimport gain_bits

cdef double FIRST_FLOOR = 3.7, FLOOR_RISE = 0.5  # bits at DC, and more for each octave across or down
cdef float INTRA_FLOOR = 0.95  # intra blocks are denser, so their levels are cheaper
cdef float BITS_PER_OCTAVE = 1.2  # of the energy of a pair of coefficients
cdef float BLOCK_BITS = 2

cdef enum:
    FLOOR_UNIT = 4096
    FLAT = 4  # the floors of an untransformed block

cdef int16_t floors[FLAT + 1][MAX_KEPT * MAX_KEPT]  # square roots of bits, by log2 of the width less 2


cdef float estimate(const Block* block, float weight, const sample* coefficients, int basis) noexcept nogil:
    """The change in cost against no levels; 0 if there would be none."""
    cdef int32_t sums[2]
    cdef int w = min(block.w, <int>MAX_KEPT), h = min(block.h, <int>MAX_KEPT)
    weight *= <float>4 / (1 << 2 * (gain_bits(block.w, block.h) + 1))
    cdef float scale = (32768 // FLOOR_UNIT) / sqrtf(weight) * (INTRA_FLOOR if block.mode >= 0 else <float>1)
    cdef const int16_t* table = floors[FLAT if basis == IDENTITY else log2_of(w) - 2]
    kernels.excess(sums, coefficients, table, w, h, <int>min(scale + 1, 32767))
    cdef float bits = BLOCK_BITS + BITS_PER_OCTAVE * sums[1] / (1 << LOG_BITS)
    return min(bits - weight * <unsigned int>sums[0], <float>0)


cdef void fill_floors() noexcept:
    cdef int kind, place, w
    cdef double bits
    for kind in range(FLAT + 1):
        w = 4 << kind
        for place in range(MAX_KEPT * MAX_KEPT):
            bits = FIRST_FLOOR + FLOOR_RISE * log2(32 if kind == FLAT else (1 + place % w) * (1 + place // w))
            floors[kind][place] = <int>(FLOOR_UNIT * sqrt(bits))


fill_floors()
