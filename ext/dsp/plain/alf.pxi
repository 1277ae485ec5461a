"""Plain kernels of the adaptive loop filter (ALF): classes of texture, filtering, and sums for fitting."""


cdef int class_of(const sample* block, int stride) noexcept nogil:
    """Four times the class (direction and activity) of a 4x4 block, plus its orientation."""
    cdef int[4] steps = [1, stride, stride + 1, stride - 1]
    cdef int bends[4]
    cdef int d, x, y, high, low, texture = 0, limit = CALM_ACTIVITY
    cdef const sample* p
    for d in range(4):
        bends[d] = 0
        for y in range(-2, 6):
            p = block + y * stride
            for x in range(-2, 6):
                bends[d] += magnitude(2 * p[x] - p[x - steps[d]] - p[x + steps[d]])
        bends[d] >>= 2
    cdef bint slanted = (
        max(bends[2], bends[3]) * min(bends[0], bends[1]) > max(bends[0], bends[1]) * min(bends[2], bends[3])
    )
    high = max(bends[2 * slanted], bends[2 * slanted + 1])
    low = min(bends[2 * slanted], bends[2 * slanted + 1])
    if 4 * high > 7 * low:
        texture = 5 * (1 + (high > 4 * low) + 2 * slanted)
    for _ in range(4):
        texture += bends[0] + bends[1] > limit
        limit = limit * 11 // 4
    return 4 * texture + (bends[0] > bends[1]) + 2 * (bends[2] > bends[3])


cdef void alf_classify(uint8_t* classes, const sample* plane, int stride, int w, int h) noexcept nogil:
    """Classes of the 4x4 blocks of an area, in rows of 16. Its width is a multiple of 16."""
    cdef int x, y
    for y in range(h // 4):
        for x in range(w // 4):
            classes[y * 16 + x] = class_of(plane + 4 * (y * stride + x), stride)


cdef inline int feature(const AlfTaps* taps, int t, int at) noexcept nogil:
    """How far two opposite neighbours are from the centre, each clipped so that an edge does not smear."""
    cdef const sample* p = (taps.plane if t < ALF_TAPS // 2 else taps.guide) + at
    cdef int limit = taps.limits[(t >= ALF_NEAR_TAPS) + (t >= ALF_TAPS // 2)], offset = taps.offsets[t]
    return clip(p[offset] - p[0], -limit, limit) + clip(p[-offset] - p[0], -limit, limit)


cdef void alf_filter(
    sample* to, const AlfTaps* taps, int offset, const int16_t* const* filters, int blocks
) noexcept nogil:
    """Filter a row of 4x4 blocks, a multiple of four of them, each with its own coefficients."""
    cdef int x, y, t, at, total
    for y in range(4):
        for x in range(4 * blocks):
            at, total = offset + y * taps.stride + x, 0
            for t in range(ALF_TAPS):
                total += filters[x // 4][t] * feature(taps, t, at)
            to[at] = clip_sample(taps.plane[at] + round_shift(total, ALF_BITS))


cdef void alf_features(sample* to, const AlfTaps* taps, int offset, const sample* source) noexcept nogil:
    """For four blocks in a row: the 16 values of each tap, and then of the error."""
    cdef int block, t, i, at
    for block in range(4):
        for t in range(ALF_TAPS + 1):
            for i in range(16):
                at = offset + i // 4 * taps.stride + 4 * block + i % 4
                to[0] = feature(taps, t, at) if t < ALF_TAPS else source[at] - taps.plane[at]
                to += 1


cdef void alf_correlate(int32_t* sums, const sample* features, const uint8_t* order) noexcept nogil:
    """Add the products of one block's features, taken in the given order, to eight partial sums each."""
    cdef int i, j, k
    for i in range(ALF_TAPS + 1):
        for j in range(i + 1):
            for k in range(16):
                sums[k // 2] += features[16 * order[i] + k] * features[16 * order[j] + k]
            sums += 8
