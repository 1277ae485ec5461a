"""Intra prediction of chroma: by a direction, or from the block's luma by the line that fits its edges."""

from libc.stdint cimport int64_t

from codec._ext.block.intra cimport CORNER, Edges, chroma_direction, gather_edges, predict_intra
from codec._ext.block.model cimport FROM_LUMA, FROM_LUMA_ABOVE, FROM_LUMA_LEFT, SCRATCH, TREE, Area, sample_at
from codec._ext.block.table cimport STRIDE, clip_sample, round_shift

cdef enum:
    SLOPE_BITS = 6
    STEEPEST = 4 << SLOPE_BITS
    DAMPING = 8  # added to luma's variance, so that a flat edge gives a flat line


cdef void shrink_luma(
    sample* to, int to_stride, const sample* luma, int stride, int w, int h, int shift_x, int shift_y
) noexcept nogil:
    """The mean of the luma samples over each of w by h chroma samples."""
    cdef const sample* upper
    cdef const sample* lower
    cdef Py_ssize_t x, y
    for y in range(h):
        upper = luma + (y << shift_y) * stride
        lower = upper + shift_y * stride
        if shift_x:
            for x in range(w):
                to[x] = <sample>(upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2
        else:
            for x in range(w):
                to[x] = upper[x]
        to += to_stride


cdef void predict_from_luma(
    sample* to, int stride, const sample* luma, const sample* known, int above, int left, const Edges* edges
) noexcept nogil:
    """`known` is luma along `above` samples of the top edge, and then along `left` of the left one."""
    cdef int64_t sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0, count = above + left
    cdef int i, x, y, slope = 0, mean_x = 0, mean_y = edges.above[CORNER]
    for i in range(count):
        x, y = known[i], edges.above[CORNER + 1 + i] if i < above else edges.left[CORNER + 1 + i - above]
        sum_x, sum_y, sum_xx, sum_xy = sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
    if count:
        sum_xx = count * sum_xx - sum_x * sum_x + DAMPING * count * count
        sum_xy = (count * sum_xy - sum_x * sum_y) * (1 << SLOPE_BITS)
        slope = <int>min(max(sum_xy // sum_xx, -STEEPEST), STEEPEST)
        mean_x, mean_y = (sum_x + count // 2) // count, (sum_y + count // 2) // count
    for y in range(edges.h):
        for x in range(edges.w):
            to[y * stride + x] = clip_sample(
                mean_y + round_shift(<sample>slope * <sample>(luma[y * STRIDE + x] - mean_x), SLOPE_BITS)
            )


cdef void predict_chroma(
    sample* cb, sample* cr, int stride, const Scene* scene, const Unit* unit
) noexcept nogil:
    """The unit's luma must be in the picture already."""
    cdef Edges edges
    cdef sample luma[SCRATCH]
    cdef sample known[2 * TREE]
    cdef const Area* area = &unit.area
    cdef const sample* origin = sample_at(&scene.planes[0], area.x, area.y)
    cdef int plane, mode = unit.chroma_mode, luma_stride = scene.planes[0].stride
    cdef int sx = scene.planes[1].shift_x, sy = scene.planes[1].shift_y
    cdef int above = area.w >> sx if area.y and mode != FROM_LUMA_LEFT else 0
    cdef int left = area.h >> sy if area.x and mode != FROM_LUMA_ABOVE else 0
    cdef bint follows = FROM_LUMA <= mode <= FROM_LUMA_LEFT
    if follows:
        shrink_luma(luma, STRIDE, origin, luma_stride, area.w >> sx, area.h >> sy, sx, sy)
        shrink_luma(known, 0, origin - (luma_stride << sy), luma_stride, above, 1, sx, sy)
        shrink_luma(known + above, 1, origin - (1 << sx), luma_stride, 1, left, sx, sy)
    for plane in range(1, 3):
        gather_edges(&edges, &scene.planes[plane], area)
        if follows:
            predict_from_luma(cb if plane == 1 else cr, stride, luma, known, above, left, &edges)
        else:
            predict_intra(cb if plane == 1 else cr, stride, &edges, chroma_direction(unit), False)
