"""Finding a reference's weight: the line that takes the means of its blocks to those of the picture's."""

cdef double VISIBLE_CHANGE = 3  # the mean change of a block, at 10 bits
cdef double MOST_LEFT_OVER = 0.8  # the part of that change that a weight may leave
cdef double OUTLIER_SCALE = 4  # a block that is further off the line than this counts less and less
cdef double GAIN_DAMPING = 16  # added to the variance, so that a flat picture gives no gain

cdef enum:
    WEIGHT_GRID = 12  # so many cells across and down are sampled
    WEIGHT_SAMPLES = WEIGHT_GRID * WEIGHT_GRID
    REWEIGHTINGS = 6

cdef sample ZERO_ROW[CELL]


cdef inline double cell_mean(const Plane* plane, int x, int y) noexcept nogil:
    """About mid-grey."""
    cdef const sample* block = sample_at(plane, clip(x, 0, plane.w - CELL), clip(y, 0, plane.h - CELL))
    return kernels.sad(block, plane.stride, ZERO_ROW, 0, CELL, CELL) / <double>(CELL * CELL) - <int>MID_GREY


cdef inline int grid_place(int side, int index) noexcept nogil:
    return (side - CELL) * (2 * index + 1) // (2 * WEIGHT_GRID)


cdef void import_weight_samples(const SearchTask* task) noexcept nogil:
    """The lines that `find_weight` looks at, ahead of the search."""
    cdef int i, y
    for i in range(WEIGHT_GRID):
        y = grid_place(task.source[0].h, i)
        import_lines(task, 1, y, y + CELL)


cdef PredictionWeight find_weight(const SearchTask* task, int reference) noexcept nogil:
    """No weight, unless one takes away a good part of a visible difference."""
    cdef double old[WEIGHT_SAMPLES]
    cdef double change[WEIGHT_SAMPLES]
    cdef const Plane* source = task.source
    cdef const Plane* past = task.picture.references[reference].planes
    cdef Area area = Area(0, 0, CELL, CELL, 0, 0, 0)
    cdef Vector vector
    cdef double gain = 0, offset = 0, before = 0, after = 0, trust, total, x, y, xx, xy
    cdef double unit = 1 << WEIGHT_GAIN_BITS
    cdef int i
    for i in range(WEIGHT_SAMPLES):
        area.x, area.y = grid_place(source.w, i % WEIGHT_GRID), grid_place(source.h, i // WEIGHT_GRID)
        vector = seed_of(task, &area, reference)
        old[i] = cell_mean(
            past, area.x + round_shift(vector.x, VECTOR_BITS), area.y + round_shift(vector.y, VECTOR_BITS)
        )
        change[i] = cell_mean(source, area.x, area.y) - old[i]
        before += fabs(change[i])
    if before < VISIBLE_CHANGE * WEIGHT_SAMPLES:
        return PredictionWeight(0, 0)
    for _ in range(REWEIGHTINGS):  # so that blocks that changed for other reasons count little
        total = x = y = xx = xy = 0
        for i in range(WEIGHT_SAMPLES):
            trust = 1 / (OUTLIER_SCALE + fabs(change[i] - gain * old[i] - offset))
            total += trust
            x += trust * old[i]
            y += trust * change[i]
            xx += trust * (old[i] * old[i] + GAIN_DAMPING)
            xy += trust * old[i] * change[i]
        gain = (xy - x * y / total) / (xx - x * x / total) * unit
        gain = rint(min(max(gain, -unit), WEIGHT_GAIN_LIMIT)) / unit
        offset = clip(<int>rint((y - gain * x) / total), -WEIGHT_OFFSET_LIMIT, WEIGHT_OFFSET_LIMIT)
    for i in range(WEIGHT_SAMPLES):
        after += fabs(change[i] - gain * old[i] - offset)
    if after < MOST_LEFT_OVER * before:
        return PredictionWeight(<int>(gain * unit), <int>offset)
    return PredictionWeight(0, 0)
