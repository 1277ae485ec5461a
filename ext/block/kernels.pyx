"""The kernel table in use: plain kernels, with AVX2 twins in their place where the processor has them."""

from codec._ext.block.kernel cimport blocks, deblock, flow, measures, prediction, residual, wiener
from codec._ext.block.table cimport Kernels

cdef extern from "simd/block/kernels.h":
    bint smv_use_avx2()


cdef Kernels build(bint simd) noexcept:
    cdef Kernels table
    simd = simd and smv_use_avx2()
    measures.install(&table, simd)
    blocks.install(&table, simd)
    prediction.install(&table, simd)
    flow.install(&table, simd)
    residual.install(&table, simd)
    deblock.install(&table, simd)
    wiener.install(&table, simd)
    return table


def addresses(bint simd):
    """The table's entries in order, so that a test can call each kernel and its twin."""
    cdef Kernels table = build(simd)
    cdef size_t slot
    return [(<size_t*>&table)[slot] for slot in range(sizeof(Kernels) // sizeof(size_t))]


kernels = build(True)
