from libc.stdint cimport int16_t

from codec._ext.block.model cimport Levels, Scene
from codec._ext.block.table cimport sample

cdef enum:
    STEP_BITS = 8  # of fraction in a quantiser step


cdef struct Block:
    # One transform block of one plane.
    int w, h
    int qp
    int mode  # the intra mode that predicts it, or -1
    bint chroma


cdef int step_of(const Block* block) noexcept nogil
cdef int chroma_qp(const Scene* scene, int qp) noexcept nogil
cdef void add_residual(
    sample* to, int stride, const Block* block, const Levels* coded, const int16_t* levels
) noexcept nogil
