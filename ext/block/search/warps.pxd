from codec._ext.block.search.probe cimport Probe

cdef enum:
    STEEPEST_WARP = 112  # a multiple of every step of a warp

cdef bint polish_warp(Probe* probe, int slot) noexcept nogil
