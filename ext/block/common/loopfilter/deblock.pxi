"""The deblocking filter: which edges of the 8x8 grid to smooth, and how hard.

It follows H.265's (Norkin and others, 2012): a boundary strength, a clipping limit (tc) and a threshold of
flatness (beta). Ours derives both from the quantiser's step, and filters chroma as it does luma.
"""

cdef enum BoundaryStrength:
    NO_BOUNDARY
    MOTION_BOUNDARY  # the two sides move apart
    RESIDUAL_BOUNDARY  # one has levels
    INTRA_BOUNDARY  # one is intra
    BOUNDARY_STRENGTHS

cdef enum:
    DEBLOCK_LEAST_GAP = 1 << (VECTOR_BITS - 1)  # between two vectors: half a sample
    DEBLOCK_LARGEST_STEP = 600  # in samples; the limits grow no further
    DEBLOCK_FIRST_QP = 9 * QP_STEPS  # up to here nothing counts as flat, so nothing is smoothed
    SEGMENTS = 4  # of four lines each, in one call of the kernel

# How far a sample may move, in 64ths of the quantiser's step.
cdef int[<int>BOUNDARY_STRENGTHS] DEBLOCK_SHARES = [0, 5, 6, 8]
cdef int16_t deblock_limits[<int>BOUNDARY_STRENGTHS][MAX_QP + 1]
cdef int16_t deblock_flatness[MAX_QP + 1]


cdef inline int boundary_strength(const Cell* before, const Cell* cell, int edge, bint chroma) noexcept nogil:
    if not cell.flags & (edge | OWN_MOTION):
        return NO_BOUNDARY
    if cell.flags & edge:
        if before.modes[0] == cell.modes[0] == IBC_MODE and not (before.flags | cell.flags) & HAS_LUMA:
            return NO_BOUNDARY
        if before.kind == INTRA or cell.kind == INTRA:
            return INTRA_BOUNDARY
        if (before.flags | cell.flags) & (HAS_CHROMA if chroma else HAS_LUMA):
            return RESIDUAL_BOUNDARY
    if not chroma and differs_by(&before.motion, &cell.motion, DEBLOCK_LEAST_GAP):
        return MOTION_BOUNDARY
    return NO_BOUNDARY


cdef inline void deblock_edge(
    const CurrentPicture* picture, bint chroma, int column, int row, bint vertical, int cells
) noexcept nogil:
    """The 16 samples of edge that start at a cell's corner: the sides of 2 cells, or 4 if subsampled."""
    cdef int16_t limits[SEGMENTS]
    cdef int16_t flatness[SEGMENTS]
    cdef const Cell* first = picture.decoded.cells + row * picture.columns + column
    cdef int along = picture.columns if vertical else 1, across = 1 if vertical else picture.columns
    cdef int inside = min(cells, picture.rows - row if vertical else picture.columns - column)
    cdef int edge = LEFT_EDGE if vertical else TOP_EDGE, i, segment, qp, strength, flags = 0, strongest = 0
    cdef const Cell* cell
    cdef const Plane* plane = &picture.planes[chroma]
    for i in range(inside):
        flags |= first[i * along].flags
    if not flags & (edge | OWN_MOTION):
        return
    for i in range(cells):
        cell = first + min(i, inside - 1) * along
        strength = boundary_strength(cell - across, cell, edge, chroma)
        strongest = max(strongest, strength)
        qp = (cell.qp + cell[-across].qp + 1) >> 1
        if chroma:
            qp = chroma_qp(picture, qp)
        for segment in range(i * SEGMENTS >> log2_of(cells), (i + 1) * SEGMENTS >> log2_of(cells)):
            limits[segment], flatness[segment] = deblock_limits[strength][qp], deblock_flatness[qp]
    if strongest == NO_BOUNDARY:
        return
    kernels.deblock(sample_at(plane, column * CELL, row * CELL), plane.stride, vertical, limits, flatness)
    if chroma:
        plane = &picture.planes[2]
        kernels.deblock(sample_at(plane, column * CELL, row * CELL), plane.stride, vertical, limits, flatness)


cdef inline void deblock_across(const CurrentPicture* picture, bint chroma, int wide, int row) noexcept nogil:
    """The horizontal edges along the top of a row of cells. They touch no sample that another row's do."""
    cdef int column = 0
    while column < picture.columns:
        deblock_edge(picture, chroma, column, row, False, 2 * wide)
        column += 2 * wide


cdef inline void deblock_rows(
    const CurrentPicture* picture, bint chroma, int wide, int tall, int top, int bottom
) noexcept nogil:
    """Rows of cells but for their top edge: 16 lines at a time, vertical edges first.

    `wide` by `tall` cells cover 8x8 samples.
    """
    cdef int column, row = top + tall
    while top < bottom:
        column = wide
        while column < picture.columns:
            deblock_edge(picture, chroma, column, top, True, 2 * tall)
            column += wide
        top += 2 * tall
        while row < min(top, bottom):
            deblock_across(picture, chroma, wide, row)
            row += tall


cdef void fill_deblock_tables() noexcept:
    """Both thresholds grow with the quantiser's step."""
    cdef int qp, sixteenths, strength
    for qp in range(MAX_QP + 1):
        sixteenths = min(sample_step(qp) >> (STEP_BITS - 4), 16 * DEBLOCK_LARGEST_STEP)
        deblock_flatness[qp] = 3 * max(qp - DEBLOCK_FIRST_QP, 0)
        for strength in range(BOUNDARY_STRENGTHS):
            deblock_limits[strength][qp] = sixteenths * DEBLOCK_SHARES[strength] // (16 * 64)


fill_deblock_tables()
