"""The whole prediction of an inter unit: compensation, then each tool that improves on it."""

from libc.string cimport memcmp

from codec._ext.block.candidates cimport projected_motion
from codec._ext.block.compensation cimport fetch_slot
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    CELL, PROJECTED, SCRATCH, WEDGED, Area, Motion, Plane, Vector, is_pair,
)
from codec._ext.block.overlap cimport overlap_neighbours
from codec._ext.block.table cimport STRIDE
from codec._ext.block.wedges cimport WEDGE_STRIDE, wedge_mask

cdef enum:
    FLOW_GAP = 32  # fine predictions that differ by less, on average over the even rows, are just averaged
    FLOW_DAMPING = 64
    FLOW_FAR = -400  # the second reference's distance lies between these 256ths of the first's
    FLOW_NEAR = -160


cdef inline bint flows(const Scene* scene, const Motion* motion) noexcept nogil:
    """Optical flow wants the picture about midway between two references."""
    return (
        scene.tools.flow and is_pair(motion)
        and FLOW_FAR < scene.scales[motion.references[0]][motion.references[1]] < FLOW_NEAR
    )


cdef void fetch_projected(
    sample* first, sample* second, const Scene* scene, int plane, const Area* area, const Area* part
) noexcept nogil:
    """Fetch by the projected motion of each cell, in blocks as large as share a motion."""
    cdef Motion motion = projected_motion(scene, part.x, part.y)
    cdef const Plane* shape = &scene.planes[max(plane, 0)]
    cdef Area half = part[0]
    cdef int x, y, at
    cdef bint uniform = True
    cdef const Vector* first_cell = scene.projected + 2 * (part.y // CELL * scene.columns + part.x // CELL)
    for y in range(part.h // CELL):
        for x in range(part.w // CELL if uniform else 0):
            uniform &= memcmp(first_cell, first_cell + 2 * (y * scene.columns + x), 2 * sizeof(Vector)) == 0
    if uniform:
        at = ((part.y - area.y) >> shape.shift_y) * STRIDE + ((part.x - area.x) >> shape.shift_x)
        fetch_slot(first + at, scene, plane, part, &motion, 0)
        if is_pair(&motion):
            fetch_slot(second + at, scene, plane, part, &motion, 1)
        return
    half.w, half.h = part.w >> (part.w > part.h), part.h >> (part.w <= part.h)
    fetch_projected(first, second, scene, plane, area, &half)
    half.x, half.y = part.x + part.w - half.w, part.y + part.h - half.h
    fetch_projected(first, second, scene, plane, area, &half)


cdef void predict_moved(
    sample* to, int stride, const Scene* scene, int plane, const Area* area, const Motion* motion,
    bint projected,
) noexcept nogil:
    cdef sample fine[2][SCRATCH]
    cdef int slot, w = area.w >> scene.planes[plane].shift_x, h = area.h >> scene.planes[plane].shift_y
    if projected:
        fetch_projected(fine[0], fine[1], scene, plane, area, area)
    else:
        for slot in range(1 + is_pair(motion)):
            fetch_slot(fine[slot], scene, plane, area, motion, slot)
    if (
        plane == 0 and flows(scene, motion)
        and kernels.sad(fine[0], 2 * STRIDE, fine[1], 2 * STRIDE, w, h // 2) > FLOW_GAP * (w * h // 2)
    ):
        kernels.flow(to, stride, fine[0], fine[1], w, h, FLOW_DAMPING)
    else:
        kernels.average(to, stride, fine[0], fine[is_pair(motion)], w, h)


cdef void predict_wedged(
    sample* to, int stride, const Scene* scene, const Unit* unit, int plane
) noexcept nogil:
    cdef sample other[SCRATCH]
    cdef sample thinned[SCRATCH]
    cdef const Plane* shape = &scene.planes[plane]
    cdef const sample* mask = wedge_mask(unit.wedge, unit.area.w, unit.area.h)
    cdef int x, y, mask_stride = WEDGE_STRIDE
    cdef int w = unit.area.w >> shape.shift_x, h = unit.area.h >> shape.shift_y
    predict_moved(to, stride, scene, plane, &unit.area, &unit.motion, False)
    predict_moved(other, STRIDE, scene, plane, &unit.area, &unit.other, False)
    if shape.shift_x:
        for y in range(h):
            for x in range(w):
                thinned[y * STRIDE + x] = mask[(y << shape.shift_y) * WEDGE_STRIDE + 2 * x]
        mask, mask_stride = thinned, STRIDE
    kernels.blend(to, stride, other, mask, mask_stride, w, h)


cdef void predict_inter(
    sample* to, int stride, const Scene* scene, const Unit* unit, int plane
) noexcept nogil:
    if unit.source == WEDGED:
        predict_wedged(to, stride, scene, unit, plane)
    else:
        predict_moved(to, stride, scene, plane, &unit.area, &unit.motion, unit.source == PROJECTED)
    if plane == 0 and scene.tools.overlap:
        overlap_neighbours(to, stride, scene, unit)
