"""Masks that cut a block along a slanted line, so that each side can move its own way."""

from codec._ext.block.table cimport MASK_BITS, clip

cdef enum:
    SLIDE = 104  # an offset moves the line by 16 / SLIDE of the block's side

# 16 times the cosine of each step of 180° / 16, up to 90°.
cdef int[9] COSINES = [16, 16, 15, 13, 11, 9, 6, 3, 0]
cdef sample masks[WEDGE_ANGLES][WEDGE_STRIDE * WEDGE_STRIDE]


cdef inline int cosine(int angle) noexcept nogil:
    return COSINES[angle] if angle <= 8 else -COSINES[16 - angle]


cdef inline int sine(int angle) noexcept nogil:
    return COSINES[8 - angle if angle <= 8 else angle - 8]


cdef const sample* wedge_mask(int wedge, int w, int h) noexcept nogil:
    """The 64ths that the second motion has: a window on a large mask, slid along the line's normal."""
    cdef int angle = wedge // WEDGE_OFFSETS, offset = wedge % WEDGE_OFFSETS - WEDGE_OFFSETS // 2
    cdef int x = (WEDGE_STRIDE - w) // 2 + offset * w * cosine(angle) // SLIDE
    cdef int y = (WEDGE_STRIDE - h) // 2 + offset * h * sine(angle) // SLIDE
    return masks[angle] + y * WEDGE_STRIDE + x


cdef void fill_masks() noexcept:
    cdef int angle, x, y, distance
    for angle in range(WEDGE_ANGLES):
        for y in range(WEDGE_STRIDE):
            for x in range(WEDGE_STRIDE):
                distance = (2 * x + 1 - WEDGE_STRIDE) * cosine(angle)
                distance += (2 * y + 1 - WEDGE_STRIDE) * sine(angle)
                masks[angle][y * WEDGE_STRIDE + x] = clip(EVEN_SHARE + (3 * distance >> 3), 0, 1 << MASK_BITS)


fill_masks()
