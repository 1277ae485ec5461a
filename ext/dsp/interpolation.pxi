"""Fetching a block of a picture from a position between its samples: fractional-sample interpolation.

The result is a "fine" prediction, with FINE_BITS more precision, so that a mean of two rounds only once. As
in H.266 (Bross and others, 2021), luma has separable 8-tap filters at 16 phases and chroma 4-tap ones at 32.
Our taps sum to 256 rather than 64, and come from the stream's interpolation stage.
"""

cdef enum:
    TAPS_BEFORE = LUMA_TAPS // 2 - 1  # the samples that a filter reads before a block
    TAPS_AFTER = LUMA_TAPS - TAPS_BEFORE  # and after it, with one that a SIMD kernel reads and ignores

cdef enum Taps:  # which filters to fetch with
    LONG_TAPS, SHORT_TAPS
    ROUGH_TAPS  # the short ones with less precision, which is enough for a search


cdef inline bint within_border(const Plane* plane, int x, int y, int w, int h) noexcept nogil:
    return (
        min(x, y) - TAPS_BEFORE >= -BORDER
        and x + w + TAPS_AFTER <= plane.w + BORDER
        and y + h + TAPS_AFTER <= plane.h + BORDER
    )


cdef void repeat_edges(sample* to, const Plane* plane, int left, int top, int w, int h) noexcept nogil:
    cdef int x, y
    cdef const sample* row
    for y in range(h):
        row = plane.data + <Py_ssize_t>clip(top + y, 0, plane.h - 1) * plane.stride
        for x in range(w):
            to[y * STRIDE + x] = row[clip(left + x, 0, plane.w - 1)]


cdef void fetch(
    sample* to, const InterpolationFilters* filters, int taps, const Plane* plane,
    int x, int y, int w, int h, Vector vector,
) noexcept nogil:
    """The fine prediction of a block, given in luma samples. The picture's edges go on for ever."""
    cdef sample outside[(MAX_SIDE + LUMA_TAPS + 1) * STRIDE]
    cdef int bits_x = VECTOR_BITS + plane.shift_x, bits_y = VECTOR_BITS + plane.shift_y
    cdef int phase_x = vector.x & ((1 << bits_x) - 1), phase_y = vector.y & ((1 << bits_y) - 1)
    cdef int stride = plane.stride
    cdef bint short_taps = taps != LONG_TAPS
    cdef const sample* start
    cdef const int16_t* across = NULL
    cdef const int16_t* down = NULL
    x = (x >> plane.shift_x) + (vector.x >> bits_x)
    y = (y >> plane.shift_y) + (vector.y >> bits_y)
    w, h = w >> plane.shift_x, h >> plane.shift_y
    if within_border(plane, x, y, w, h):
        start = plane.data + <Py_ssize_t>y * stride + x
    else:
        repeat_edges(outside, plane, x - TAPS_BEFORE, y - TAPS_BEFORE, w + LUMA_TAPS, h + LUMA_TAPS)
        start, stride = outside + TAPS_BEFORE * STRIDE + TAPS_BEFORE, STRIDE
    if phase_x or filters.filters_phase_zero:
        across = &filters.chroma[phase_x << (1 - plane.shift_x)][0] if short_taps else filters.luma[phase_x]
    if phase_y or filters.filters_phase_zero:
        down = &filters.chroma[phase_y << (1 - plane.shift_y)][0] if short_taps else filters.luma[phase_y]
    if taps == ROUGH_TAPS and across and down:
        kernels.interpolate_roughly(to, start, stride, w, h, across, down)
    else:
        kernels.interpolate(to, start, stride, w, h, across, down, CHROMA_TAPS if short_taps else LUMA_TAPS)
