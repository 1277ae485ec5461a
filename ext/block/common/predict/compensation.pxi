"""Motion compensation: a block of a reference picture, moved, and perhaps zoomed, turned or sheared.

The latter is affine motion compensation (Yang and others, 2021). H.266 sends vectors at a block's corners and
moves subblocks of 4x4; ours sends the vector at the centre with its gradient, and moves subblocks of 8x8.
"""

cdef enum:
    ROUGH_LUMA = -1  # in place of a plane: luma through chroma's short filters, which is enough for a search


cdef void fetch_slot(
    sample* to, const CurrentPicture* picture, int plane, const Area* area, const Motion* motion, int slot
) noexcept nogil:
    """One of a motion's two fine predictions."""
    cdef const InterpolationFilters* filters = &picture.tables.interpolation
    cdef const Plane* source = &picture.references[motion.references[slot]].planes[max(plane, 0)]
    cdef int taps = ROUGH_TAPS if plane == ROUGH_LUMA else SHORT_TAPS if plane else LONG_TAPS
    cdef int w = CELL << source.shift_x, h = CELL << source.shift_y, column, row, x, y
    if not slot_is_affine(motion, slot):
        fetch(to, filters, taps, source, area.x, area.y, area.w, area.h, motion.vectors[slot])
        return
    for row in range(area.h // h):
        for column in range(area.w // w):
            x, y = column * w, row * h
            fetch(
                to + CELL * (row * STRIDE + column), filters, taps, source, area.x + x, area.y + y,
                w, h, vector_at(motion, slot, x + (w - area.w) // 2, y + (h - area.h) // 2),
            )


cdef void fetch_sbtmvp(
    sample* first, sample* second, const CurrentPicture* picture, int plane, const Area* area,
    const Area* part,
) noexcept nogil:
    """Fetch a part of an area by the projected motion of each cell, in blocks as large as share a motion."""
    cdef const Plane* shape = &picture.planes[max(plane, 0)]
    cdef Motion motion
    cdef Area half
    cdef int i, at
    if not projects_uniformly(picture, part):
        for i in range(2):
            half = part_of(part, VERTICAL_SPLIT if part.w > part.h else HORIZONTAL_SPLIT, i)
            fetch_sbtmvp(first, second, picture, plane, area, &half)
        return
    motion = projected_motion(picture, part.x, part.y)
    at = ((part.y - area.y) >> shape.shift_y) * STRIDE + ((part.x - area.x) >> shape.shift_x)
    fetch_slot(first + at, picture, plane, part, &motion, 0)
    if is_bi(&motion):
        fetch_slot(second + at, picture, plane, part, &motion, 1)


cdef inline bint projects_uniformly(const CurrentPicture* picture, const Area* area) noexcept nogil:
    cdef const Vector* first = projected_vectors(picture, area.x, area.y)
    cdef int x, y
    for y in range(area.h // CELL):
        for x in range(area.w // CELL):
            if memcmp(first, first + 2 * (y * picture.columns + x), 2 * sizeof(Vector)):
                return False
    return True


cdef void compensate(
    sample* to, int stride, const CurrentPicture* picture, int plane, const Area* area, const Motion* motion
) noexcept nogil:
    """The plain prediction: one reference, or the mean of two."""
    cdef sample fine[2][SCRATCH]
    cdef const Plane* shape = &picture.planes[max(plane, 0)]
    cdef int slot
    for slot in range(slot_count(motion)):
        fetch_slot(fine[slot], picture, plane, area, motion, slot)
    kernels.average(
        to, stride, fine[0], fine[slot_count(motion) - 1], area.w >> shape.shift_x, area.h >> shape.shift_y
    )
