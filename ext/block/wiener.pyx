"""The Wiener loop filter: small filters, trained by the encoder, that bring a picture nearer its source.

Luma has a filter for each class of texture, turned to suit each 4x4 block. Chroma has one filter, half of
whose taps look at luma, where the detail that chroma has lost can often still be seen.
"""

from libc.string cimport memset

from codec._ext.block.chroma cimport shrink_luma
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport TREE, WIENER_CLASSES
from codec._ext.block.planes cimport extend_edges
from codec._ext.block.residual cimport STEP_BITS, Block, step_of
from codec._ext.block.table cimport WIENER_TAPS, clip

cdef enum:
    REACH = 3
    LEAST_LIMIT = 4  # of a tap's clipping
    MOST_LIMIT = 255
    NEAR_TAPS = 4

# Each tap stands for two opposite neighbours. Chroma uses the first six twice: on itself, then on luma.
cdef int[12] TAP_X = [1, 0, 1, -1, 2, 0, 2, -2, 1, -1, 3, 0]
cdef int[12] TAP_Y = [0, 1, 1, 1, 0, 2, 1, 1, 2, 2, 0, 3]


cdef Taps prepare_taps(const Scene* scene, int plane, const Plane* guide) noexcept nogil:
    """The clipping limits follow the quantiser: a larger difference is the picture's, not the coder's."""
    cdef Taps taps
    cdef Block block = Block(32, 32, scene.frame.header.qp, 0, False)
    cdef int t, shape, step = step_of(&block) >> STEP_BITS
    taps.plane, taps.stride = scene.planes[plane].data, scene.planes[plane].stride
    taps.guide = guide.data if plane else taps.plane
    for t in range(WIENER_TAPS):
        shape = t % (WIENER_TAPS // 2) if plane else t
        taps.offsets[t] = TAP_Y[shape] * taps.stride + TAP_X[shape]
        if plane:
            taps.limits[t] = clip(step if t < WIENER_TAPS // 2 else 2 * step, LEAST_LIMIT, MOST_LIMIT)
        else:
            taps.limits[t] = min(LEAST_LIMIT + (3 * step >> (2 if t < NEAR_TAPS else 3)), MOST_LIMIT)
    return taps


cdef void prepare_guide(const Scene* scene, const Plane* guide) noexcept nogil:
    """Bring luma to chroma's grid."""
    shrink_luma(
        guide.data, guide.stride, scene.planes[0].data, scene.planes[0].stride, guide.w, guide.h,
        guide.shift_x, guide.shift_y,
    )
    extend_edges(guide, REACH)


cdef Area tree_in_plane(const Scene* scene, int plane, int tree) noexcept nogil:
    """A tree's area in a plane's own samples, cut to the picture."""
    cdef const Plane* p = &scene.planes[plane]
    cdef int x = tree % scene.tree_columns * TREE >> p.shift_x
    cdef int y = tree // scene.tree_columns * TREE >> p.shift_y
    return Area(x, y, min(TREE >> p.shift_x, p.w - x), min(TREE >> p.shift_y, p.h - y), 0, 0, 0)


cdef void classify_tree(uint8_t* classes, const Scene* scene, int plane, const Area* area) noexcept nogil:
    cdef const Plane* p = &scene.planes[plane]
    if plane:
        memset(classes, 0, 16 * 16)
    else:
        kernels.classify(
            classes, p.data + <Py_ssize_t>area.y * p.stride + area.x, p.stride, (area.w + 15) & -16, area.h
        )


cdef void turn_filters(int16_t* to, const Wiener* wiener, int plane) noexcept nogil:
    """A row of coefficients for each class in each orientation."""
    cdef int kind, t
    for kind in range(1 if plane else 4 * WIENER_CLASSES):
        for t in range(WIENER_TAPS):
            to[kind * WIENER_TAPS + tap_orders[kind & 3][t]] = wiener.filters[wiener.choice[kind >> 2]][t]


cdef void filter_tree(
    const Plane* to, const Taps* taps, const Area* area, const uint8_t* classes, const int16_t* filters
) noexcept nogil:
    cdef const int16_t* chosen[16]
    cdef int x, y, blocks = (area.w + 15) // 16 * 4
    for y in range(area.h // 4):
        for x in range(blocks):
            chosen[x] = filters + classes[16 * y + x] * WIENER_TAPS
        kernels.wiener(to.data, taps, (area.y + 4 * y) * to.stride + area.x, chosen, blocks)


cdef void keep_tree(const Scene* scene, int plane, const Area* area) noexcept nogil:
    cdef int stride = scene.planes[plane].stride
    cdef Py_ssize_t at = <Py_ssize_t>area.y * stride + area.x
    kernels.copy(
        scene.frame.planes[plane].data + at, stride, scene.planes[plane].data + at, stride,
        (area.w + 15) & -16, area.h,
    )


cdef void filter_picture(const Scene* scene, const Plane* guide) noexcept nogil:
    """Fill the frame's planes that are filtered from the scene's, as the header and the trees' flags say."""
    cdef int16_t filters[4 * WIENER_CLASSES * 12]
    cdef uint8_t classes[16 * 16]
    cdef const bint* filtered = scene.frame.header.filtered
    cdef Taps taps
    cdef Area area
    cdef int plane, tree
    if filtered[1] or filtered[2]:
        prepare_guide(scene, guide)
    for plane in range(scene.plane_count):
        if not filtered[plane]:
            continue
        extend_edges(&scene.planes[plane], REACH)
        taps = prepare_taps(scene, plane, guide)
        turn_filters(filters, &scene.frame.header.wieners[plane], plane)
        for tree in range(scene.tree_columns * scene.tree_rows):
            area = tree_in_plane(scene, plane, tree)
            if scene.filtered[tree] >> plane & 1:
                classify_tree(classes, scene, plane, &area)
                filter_tree(&scene.frame.planes[plane], &taps, &area, classes, filters)
            else:
                keep_tree(scene, plane, &area)


cdef void fill_orders() noexcept:
    """Where each coefficient lands in each orientation: bit 0 swaps the axes, and bit 1 mirrors x."""
    cdef int orientation, t, other, x, y
    for orientation in range(4):
        tap_orders[orientation][WIENER_TAPS] = WIENER_TAPS
        for t in range(WIENER_TAPS):
            x, y = (TAP_Y[t], TAP_X[t]) if orientation & 1 else (TAP_X[t], TAP_Y[t])
            x = -x if orientation & 2 else x
            for other in range(WIENER_TAPS):
                if x == TAP_X[other] and y == TAP_Y[other] or x == -TAP_X[other] and y == -TAP_Y[other]:
                    tap_orders[orientation][t] = other


fill_orders()
