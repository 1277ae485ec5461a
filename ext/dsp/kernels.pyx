# distutils: sources = ext/dsp/simd/avx2.c ext/dsp/simd/neon.c
"""The kernel table in use: plain kernels, with AVX2 or NEON twins in their place where there are any."""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memcpy, memset

from codec._ext.dsp.table cimport *

cdef extern from "dsp/simd/kernels.h":
    bint smv_use_avx2()
    bint smv_use_neon()
    void smv_install_avx2(Kernels* table)
    void smv_install_neon(Kernels* table)

include "plain/measures.pxi"
include "plain/blocks.pxi"
include "plain/prediction.pxi"
include "plain/bdof.pxi"
include "plain/residual.pxi"
include "plain/decisions.pxi"
include "plain/deblock.pxi"
include "plain/alf.pxi"
include "plain/network.pxi"


cdef Kernels build(bint simd) noexcept:
    cdef Kernels table = Kernels(
        sad=sad, sse=sse, satd=satd, satd_cells=satd_cells, cell_errors=cell_errors, grid_errors=grid_errors,
        sad_cross=sad_cross, gradients=gradients,
        copy=copy, subtract=subtract, add=add, average=average, blend=blend, transpose=transpose,
        narrow=narrow,
        interpolate=interpolate, interpolate_roughly=interpolate_roughly,
        planar=planar, angular=angular, matrix=matrix, bdof=bdof,
        transform=transform, last_above=last_above, excess=excess, trellis=trellis,
        trellis_paths=trellis_paths, hidden_layer=hidden_layer,
        deblock=deblock,
        alf_classify=alf_classify, alf_filter=alf_filter, alf_features=alf_features,
        alf_correlate=alf_correlate, convolution=convolution,
    )
    if simd and smv_use_avx2():
        smv_install_avx2(&table)
    if simd and smv_use_neon():
        smv_install_neon(&table)
    return table


def addresses(bint simd):
    """The table's entries in order, so that a test can call each kernel and its twin."""
    cdef Kernels table = build(simd)
    cdef size_t slot
    return [(<size_t*>&table)[slot] for slot in range(sizeof(Kernels) // sizeof(size_t))]


kernels = build(True)
