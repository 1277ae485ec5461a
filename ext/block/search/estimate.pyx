"""What quantising a block would gain, in a tenth of the time that it takes to do it.

A coefficient is worth coding once its error outweighs a floor of bits, which rises with its frequency.
Above that, all of its further energy is gain, and its bits grow by its logarithm.
"""

from libc.math cimport log2, sqrt, sqrtf
from libc.stdint cimport int16_t, int32_t

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport IDENTITY, MAX_KEPT, log2_of
from codec._ext.block.table cimport LOG_BITS
from codec._ext.block.transform cimport gain_bits
from codec._ext.block.tune cimport T

cdef enum:
    FLOOR_UNIT = 4096
    FLAT = 4  # the floors of an untransformed block

cdef int16_t floors[FLAT + 1][MAX_KEPT * MAX_KEPT]  # square roots of bits, by log2 of the width less 2


cdef float estimate(const Block* block, float weight, const sample* coefficients, int basis) noexcept nogil:
    """The change in cost against no levels; 0 if there would be none."""
    cdef int32_t sums[2]
    cdef int w = min(block.w, <int>MAX_KEPT), h = min(block.h, <int>MAX_KEPT)
    weight *= <float>4 / (1 << 2 * (gain_bits(block.w, block.h) + 1))
    cdef float scale = (32768 // FLOOR_UNIT) / sqrtf(weight) * (T[82] if block.mode >= 0 else <float>1)
    kernels.excess(
        sums, coefficients, floors[FLAT if basis == IDENTITY else log2_of(w) - 2], w, h, <int>min(scale, 32767)
    )
    return min(T[83] * sums[1] / (1 << LOG_BITS) - weight * <unsigned int>sums[0] + T[84], <float>0)


cdef void fill_floors() noexcept:
    cdef int kind, place, w
    cdef double bits
    for kind in range(FLAT + 1):
        w = 4 << kind
        for place in range(MAX_KEPT * MAX_KEPT):
            bits = T[85] if kind == FLAT else T[80] + T[81] * log2((1 + place % w) * (1 + place // w))
            floors[kind][place] = <int>(FLOOR_UNIT * sqrt(bits))


def retune():
    fill_floors()


fill_floors()
