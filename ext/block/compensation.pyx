"""Motion compensation: a block of a reference picture, moved and perhaps warped."""

from codec._ext.block.candidates cimport vector_at
from codec._ext.block.filters cimport chroma_filters, luma_filters
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport BORDER, CELL, SCRATCH, VECTOR_BITS, is_pair, warps_slot
from codec._ext.block.table cimport STRIDE, clip

cdef enum:
    MARGIN = 3  # the samples that a filter reads before a block; after it, it reads up to 5
    SPAN = 8


cdef inline bint within_border(const Plane* plane, int x, int y, int w, int h) noexcept nogil:
    return (
        min(x, y) - MARGIN >= -BORDER and x + w + SPAN - MARGIN <= plane.w + BORDER
        and y + h + SPAN - MARGIN <= plane.h + BORDER
    )


cdef void repeat_edges(sample* to, const Plane* plane, int left, int top, int w, int h) noexcept nogil:
    cdef int x, y
    cdef const sample* row
    for y in range(h):
        row = plane.data + <Py_ssize_t>clip(top + y, 0, plane.h - 1) * plane.stride
        for x in range(w):
            to[y * STRIDE + x] = row[clip(left + x, 0, plane.w - 1)]


cdef void fetch(
    sample* to, const Plane* plane, bint short_taps, int x, int y, int w, int h, Vector vector
) noexcept nogil:
    """The fine prediction of a block, given in luma samples. The picture's edges go on for ever."""
    cdef sample outside[(64 + SPAN + 1) * 80]
    cdef int bits_x = VECTOR_BITS + plane.shift_x, bits_y = VECTOR_BITS + plane.shift_y
    cdef int phase_x = vector.x & ((1 << bits_x) - 1), phase_y = vector.y & ((1 << bits_y) - 1)
    cdef const sample* start
    cdef int stride = plane.stride
    x, y = (x >> plane.shift_x) + (vector.x >> bits_x), (y >> plane.shift_y) + (vector.y >> bits_y)
    w, h = w >> plane.shift_x, h >> plane.shift_y
    if within_border(plane, x, y, w, h):
        start = plane.data + <Py_ssize_t>y * stride + x
    else:
        repeat_edges(outside, plane, x - MARGIN, y - MARGIN, w + SPAN, h + SPAN)
        start, stride = outside + MARGIN * STRIDE + MARGIN, STRIDE
    if short_taps:
        kernels.interpolate(
            to, start, stride, w, h, &chroma_filters[phase_x << (1 - plane.shift_x)][0] if phase_x else NULL,
            &chroma_filters[phase_y << (1 - plane.shift_y)][0] if phase_y else NULL, 4,
        )
    else:
        kernels.interpolate(
            to, start, stride, w, h, &luma_filters[phase_x][0] if phase_x else NULL,
            &luma_filters[phase_y][0] if phase_y else NULL, 8,
        )


cdef void fetch_slot(
    sample* to, const Scene* scene, int plane, const Area* area, const Motion* motion, int slot
) noexcept nogil:
    """One of a motion's two fine predictions. A warp moves each 8x8 samples by the vector at their centre."""
    cdef const Plane* source = &scene.references[motion.references[slot]].planes[max(plane, 0)]
    cdef int w = CELL << source.shift_x, h = CELL << source.shift_y, column, row, x, y
    if not warps_slot(motion, slot):
        fetch(to, source, plane != 0, area.x, area.y, area.w, area.h, motion.vectors[slot])
        return
    for row in range(area.h // h):
        for column in range(area.w // w):
            x, y = column * w, row * h
            fetch(
                to + CELL * (row * STRIDE + column), source, plane != 0, area.x + x, area.y + y, w, h,
                vector_at(motion, slot, x + (w - area.w) // 2, y + (h - area.h) // 2),
            )


cdef void compensate(
    sample* to, int stride, const Scene* scene, int plane, const Area* area, const Motion* motion
) noexcept nogil:
    """The plain prediction: one reference, or the mean of two."""
    cdef sample fine[2][SCRATCH]
    cdef int slot
    for slot in range(1 + is_pair(motion)):
        fetch_slot(fine[slot], scene, plane, area, motion, slot)
    kernels.average(
        to, stride, fine[0], fine[is_pair(motion)], area.w >> scene.planes[max(plane, 0)].shift_x,
        area.h >> scene.planes[max(plane, 0)].shift_y,
    )
