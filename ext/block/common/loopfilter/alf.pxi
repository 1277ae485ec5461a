"""The adaptive loop filter (ALF): Wiener filters, fitted by the encoder, bring a picture nearer its source.

Luma has a filter for each class of texture, turned to suit each 4x4 block (Tsai and others, 2013; Karczewicz
and others, 2021). Chroma has one filter, half of whose taps look at luma, where the detail that chroma has
lost can often still be seen: that joins H.266's chroma ALF and its cross-component ALF (CCALF) in one. Our
clipping limits follow from the quantiser, and are not sent.
"""

cdef enum:
    ALF_REACH = 3
    ALF_LEAST_LIMIT = 4  # of a tap's clipping
    ALF_MOST_LIMIT = 255
    ALF_BLOCK = 4  # the side of a block that has one class
    ALF_ROW_BLOCKS = CTU_SIZE // ALF_BLOCK
    ALF_CTU_BLOCKS = ALF_ROW_BLOCKS * ALF_ROW_BLOCKS
    ALF_ORIENTATIONS = 4  # the kernel gives a block's class times this, plus its orientation
    ALF_TURNED_TAPS = ALF_CLASSES * ALF_ORIENTATIONS * ALF_TAPS

# Each tap stands for two opposite neighbours. Chroma uses the first six twice: on itself, then on luma.
cdef int[ALF_TAPS] ALF_TAP_X = [1, 0, 1, -1, 2, 0, 2, -2, 1, -1, 3, 0]
cdef int[ALF_TAPS] ALF_TAP_Y = [0, 1, 1, 1, 0, 2, 1, 1, 2, 2, 0, 3]
# Where each coefficient lands in each orientation. The last entry is for fitting: it stands for the error.
cdef uint8_t alf_tap_orders[ALF_ORIENTATIONS][ALF_TAPS + 1]


cdef AlfTaps alf_taps(const CurrentPicture* picture, int plane, const Plane* guide) noexcept nogil:
    """The clipping limits follow the quantiser: a larger difference is the picture's, not the coder's."""
    cdef AlfTaps taps
    cdef int t, group, shape, limit, step = sample_step(picture.header.qp) >> STEP_BITS
    taps.plane, taps.stride = picture.planes[plane].data, picture.planes[plane].stride
    taps.guide = guide.data if plane else taps.plane
    for t in range(ALF_TAPS):
        shape = t % (ALF_TAPS // 2) if plane else t
        taps.offsets[t] = ALF_TAP_Y[shape] * taps.stride + ALF_TAP_X[shape]
    for group in range(3):
        if plane:
            limit = step if group < 2 else 2 * step
        else:
            limit = ALF_LEAST_LIMIT + 3 * step // (8 if group else 4)
        taps.limits[group] = clip(limit, ALF_LEAST_LIMIT, ALF_MOST_LIMIT)
    return taps


cdef inline int ctu_count(const CurrentPicture* picture) noexcept nogil:
    return picture.ctu_columns * picture.ctu_rows


cdef inline bint ctu_uses_alf(const CurrentPicture* picture, int ctu, int plane) noexcept nogil:
    return picture.alf_flags[plane][ctu]


cdef inline void set_ctu_alf(const CurrentPicture* picture, int ctu, int plane, bint used) noexcept nogil:
    picture.alf_flags[plane][ctu] = used


cdef Area ctu_in_plane(const CurrentPicture* picture, int plane_index, int ctu) noexcept nogil:
    """A CTU's area in a plane's own samples, cut to the picture."""
    cdef const Plane* plane = &picture.planes[plane_index]
    cdef int w = CTU_SIZE >> plane.shift_x, h = CTU_SIZE >> plane.shift_y
    cdef int x = ctu % picture.ctu_columns * w, y = ctu // picture.ctu_columns * h
    return Area(x, y, min(w, plane.w - x), min(h, plane.h - y), 0, 0, 0)


cdef inline int kernel_width(int w) noexcept nogil:
    """The ALF kernels work on 16 samples at a time, and may run on into the plane's border."""
    return (w + 15) & -16


cdef void classify_ctu(
    uint8_t* classes, const CurrentPicture* picture, int plane, const Area* area
) noexcept nogil:
    cdef const Plane* luma = &picture.planes[0]
    if plane:
        memset(classes, 0, ALF_CTU_BLOCKS)
    else:
        kernels.alf_classify(
            classes, sample_at(luma, area.x, area.y), luma.stride, kernel_width(area.w), area.h
        )


cdef void turn_filters(int16_t* to, const AlfFilters* alf, int plane) noexcept nogil:
    """A row of coefficients for each class in each orientation. Chroma has only the first."""
    cdef int row, t, rows = 1 if plane else ALF_CLASSES * ALF_ORIENTATIONS
    cdef const int16_t* coefficients
    for row in range(rows):
        coefficients = alf.filters[alf.filter_of_class[row // ALF_ORIENTATIONS]]
        for t in range(ALF_TAPS):
            to[row * ALF_TAPS + alf_tap_orders[row % ALF_ORIENTATIONS][t]] = coefficients[t]


cdef void filter_ctu(
    const Plane* to, const AlfTaps* taps, const Area* area, const uint8_t* classes, const int16_t* filters
) noexcept nogil:
    cdef const int16_t* chosen[ALF_ROW_BLOCKS]
    cdef int x, y, blocks = kernel_width(area.w) // ALF_BLOCK
    for y in range(area.h // ALF_BLOCK):
        for x in range(blocks):
            chosen[x] = filters + classes[ALF_ROW_BLOCKS * y + x] * ALF_TAPS
        kernels.alf_filter(to.data, taps, (area.y + ALF_BLOCK * y) * to.stride + area.x, chosen, blocks)


cdef void copy_ctu_unfiltered(const CurrentPicture* picture, int plane, const Area* area) noexcept nogil:
    cdef int stride = picture.planes[plane].stride
    cdef Py_ssize_t at = <Py_ssize_t>area.y * stride + area.x
    kernels.copy(
        picture.decoded.planes[plane].data + at, stride, picture.planes[plane].data + at, stride,
        kernel_width(area.w), area.h,
    )


cdef void apply_alf(
    const CurrentPicture* picture, int plane, int top, int bottom, const Plane* guide
) noexcept nogil:
    """Fill the decoded plane from the deblocked one, as the CTUs' flags say.

    `top` and `bottom` are in luma lines, within one row of CTUs.
    """
    cdef int16_t filters[ALF_TURNED_TAPS]
    cdef uint8_t classes[ALF_CTU_BLOCKS]
    cdef AlfTaps taps = alf_taps(picture, plane, guide)
    cdef Area area
    cdef int ctu, row = top // CTU_SIZE, shift = picture.planes[plane].shift_y
    turn_filters(filters, &picture.header.alf[plane], plane)
    for ctu in range(row * picture.ctu_columns, (row + 1) * picture.ctu_columns):
        area = ctu_in_plane(picture, plane, ctu)
        area.y, area.h = top >> shift, (bottom - top) >> shift
        if ctu_uses_alf(picture, ctu, plane):
            classify_ctu(classes, picture, plane, &area)
            filter_ctu(&picture.decoded.planes[plane], &taps, &area, classes, filters)
        else:
            copy_ctu_unfiltered(picture, plane, &area)


cdef void fill_alf_tap_orders() noexcept:
    """Bit 0 of an orientation swaps the axes, and bit 1 then mirrors x."""
    cdef int orientation, t, other, x, y
    for orientation in range(ALF_ORIENTATIONS):
        alf_tap_orders[orientation][ALF_TAPS] = ALF_TAPS
        for t in range(ALF_TAPS):
            x, y = ALF_TAP_X[t], ALF_TAP_Y[t]
            if orientation & 1:
                x, y = y, x
            if orientation & 2:
                x = -x
            for other in range(ALF_TAPS):
                if x == ALF_TAP_X[other] and y == ALF_TAP_Y[other]:
                    alf_tap_orders[orientation][t] = other
                elif x == -ALF_TAP_X[other] and y == -ALF_TAP_Y[other]:
                    alf_tap_orders[orientation][t] = other


fill_alf_tap_orders()
