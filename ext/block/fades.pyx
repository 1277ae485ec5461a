"""Weighted prediction: a picture may see a reference brighter or darker than it is."""

from codec._ext.block.model cimport BORDER
from codec._ext.block.planes cimport extend_edges
from codec._ext.block.table cimport MID_GREY, clip_sample, round_shift, sample


cdef void fade_plane(const Plane* to, const Plane* source, Fade fade, bint chroma) noexcept nogil:
    cdef const sample* old
    cdef sample* new
    cdef int x, y, offset = 0 if chroma else fade.offset
    for y in range(source.h):
        old, new = source.data + <Py_ssize_t>y * source.stride, to.data + <Py_ssize_t>y * to.stride
        for x in range(source.w):
            new[x] = clip_sample(old[x] + round_shift((old[x] - MID_GREY) * fade.gain, GAIN_BITS) + offset)
    extend_edges(to, BORDER)
