"""Plain kernels that predict a block: interpolation between samples, and the intra modes."""


cdef inline void convolve(
    sample* to, const sample* source, int stride, int w, int h, const int16_t* weights, int taps, int step,
    int shift,
) noexcept nogil:
    cdef int x, y, k, total
    source -= (taps // 2 - 1) * step
    for y in range(h):
        for x in range(w):
            total = 0
            for k in range(taps):
                total += weights[k] * source[y * stride + x + k * step]
            to[y * STRIDE + x] = round_shift(total, shift)


cdef void interpolate(
    sample* to, const sample* source, int stride, int w, int h, const int16_t* across, const int16_t* down,
    int taps,
) noexcept nogil:
    """A fine prediction by filters of 8 or 4 taps. A null filter stands for a whole position."""
    cdef sample rows[(MAX_SIDE + 8) * STRIDE]
    cdef int x, y, above = taps // 2 - 1, shift = TAP_BITS - FINE_BITS
    if across and down:
        convolve(rows, source - above * stride, stride, w, h + taps - 1, across, taps, 1, shift)
        convolve(to, rows + above * STRIDE, STRIDE, w, h, down, taps, STRIDE, TAP_BITS)
    elif across:
        convolve(to, source, stride, w, h, across, taps, 1, shift)
    elif down:
        convolve(to, source, stride, w, h, down, taps, stride, shift)
    else:
        for y in range(h):
            for x in range(w):
                to[y * STRIDE + x] = source[y * stride + x] << FINE_BITS


cdef inline int rough_sum(const sample* first, int step, const int16_t* weights) noexcept nogil:
    cdef int k, total = 0
    for k in range(4):
        total += round_shift(first[k * step] * saturate(weights[k] * (1 << (15 - TAP_BITS))), 15)
    return total


cdef void interpolate_roughly(
    sample* to, const sample* source, int stride, int w, int h, const int16_t* across, const int16_t* down
) noexcept nogil:
    """For a search: filters of 4 taps both ways, with each product rounded, so that 16 bits will do.

    The block is at least 8 wide.
    """
    cdef sample rows[(MAX_SIDE + 3) * STRIDE]
    cdef int x, y
    for y in range(h + 3):
        for x in range(w):
            rows[y * STRIDE + x] = rough_sum(source + (y - 1) * stride + x - 1, 1, across) * (1 << FINE_BITS)
    for y in range(h):
        for x in range(w):
            to[y * STRIDE + x] = rough_sum(rows + y * STRIDE + x, STRIDE, down)


cdef void planar(
    sample* to, int to_stride, const sample* above, const sample* left, const sample* weights, int w, int h,
    int dc,
) noexcept nogil:
    """The planar mode, or with a `dc` of 0 or more that value all over. Each edge has one sample more.

    PDPC then moves it toward the left edge and toward the upper one, by `weights` in 64ths by distance.
    """
    cdef int x, y, down, across, value
    for y in range(h):
        for x in range(w):
            down = ((h - 1 - y) * above[x] + (y + 1) * left[h] + h // 2) // h
            across = ((w - 1 - x) * left[y] + (x + 1) * above[w]) // w
            value = dc if dc >= 0 else (down + across + 1) >> 1
            value += round_shift((left[y] - value) * weights[x], MASK_BITS)
            value += ((above[x] - value) * weights[y] + 31) >> MASK_BITS  # 32 could overflow 16 bits
            to[y * to_stride + x] = value


cdef void angular(
    sample* to, int to_stride, const sample* edge, int w, int h, int angle, const int16_t* filters
) noexcept nogil:
    """Continue the row above a block downward along a slope, with a 4-tap filter for each of 32 phases."""
    cdef int x, y, k, position, total
    for y in range(h):
        position = (y + 1) * angle
        for x in range(w):
            total = 0
            for k in range(4):
                total += filters[(position >> 1 & 31) * 4 + k] * edge[(position >> ANGLE_BITS) + x + k - 1]
            to[y * to_stride + x] = clip_sample(round_shift(total, TAP_BITS))


cdef void matrix(
    sample* to, int to_stride, const sample* inputs, int count, const int16_t* weights, int w, int h
) noexcept nogil:
    """Each sample is a weighted sum of an even count of inputs.

    The weights come for 16 samples at a time: for each pair of inputs, the two weights of each sample.
    """
    cdef int place, k, total
    cdef const int16_t* own
    for place in range(w * h):
        own, total = weights + place // 16 * 16 * count + place % 16 * 2, 0
        for k in range(count):
            total += own[k // 2 * 32 + k % 2] * inputs[k]
        to[place // w * to_stride + place % w] = clip_sample(round_shift(total, WEIGHT_BITS))
