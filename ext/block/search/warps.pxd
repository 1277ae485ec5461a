from codec._ext.block.search.probe cimport Probe


cdef bint polish_warp(Probe* probe, int slot) noexcept nogil
