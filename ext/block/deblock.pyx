"""Deblocking: which edges of the 8x8 grid to smooth, and how hard."""

from libc.stdint cimport int16_t

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    CELL, HAS_CHROMA, HAS_LUMA, INTRA, LEFT_EDGE, MAX_QP, OWN_MOTION, QP_STEPS, TOP_EDGE, Cell, Motion, Plane,
)
from codec._ext.block.residual cimport Block, step_of
from codec._ext.block.table cimport clip, magnitude

cdef enum Strength:
    NONE, MOVED, CODED, FRESH  # the two sides move apart, one has levels, one is intra

cdef enum:
    MOVED_APART = 8  # half a sample
    LARGEST_STEP = 16 * 600  # in 16ths; the limits grow no further
    FIRST_QP = 9 * QP_STEPS  # up to here nothing counts as flat, so nothing is smoothed

cdef int[4] SHARES = [0, 5, 6, 8]  # how far a sample may move, in 64ths of the quantiser's step, by strength
cdef int16_t limits[4][MAX_QP + 1]
cdef int16_t flatness[MAX_QP + 1]


cdef inline bint moves_apart(const Motion* a, const Motion* b) noexcept nogil:
    return a.references[0] != b.references[0] or a.references[1] != b.references[1] or (
        magnitude(a.vectors[0].x - b.vectors[0].x) | magnitude(a.vectors[0].y - b.vectors[0].y)
        | magnitude(a.vectors[1].x - b.vectors[1].x) | magnitude(a.vectors[1].y - b.vectors[1].y)
    ) >= MOVED_APART


cdef inline int strength_of(const Cell* before, const Cell* cell, int edge, bint chroma) noexcept nogil:
    if cell.flags & edge:
        if before.kind == INTRA or cell.kind == INTRA:
            return FRESH
        if (before.flags | cell.flags) & (HAS_CHROMA if chroma else HAS_LUMA):
            return CODED
    return MOVED if not chroma and moves_apart(&before.motion, &cell.motion) else NONE


cdef inline void deblock_run(
    const Scene* scene, int plane, int column, int row, bint vertical, int cells
) noexcept nogil:
    """The 16 samples of edge that start at a cell's corner: the sides of 2 cells, or 4 if subsampled."""
    cdef int16_t limit[4]
    cdef int16_t flat[4]
    cdef const Cell* first = scene.frame.cells + row * scene.columns + column
    cdef int along = scene.columns if vertical else 1, across = 1 if vertical else scene.columns
    cdef int edge = LEFT_EDGE if vertical else TOP_EDGE, i, k, qp, strength, found = 0
    cdef int inside = min(cells, scene.rows - row if vertical else scene.columns - column)
    cdef const Cell* cell
    cdef const Plane* planes = &scene.planes[0]
    for i in range(inside):
        found |= first[i * along].flags
    if not found & (edge | OWN_MOTION):
        return
    found = 0
    for i in range(cells):
        cell = first + min(i, inside - 1) * along
        strength = strength_of(cell - across, cell, edge, plane) if cell.flags & (edge | OWN_MOTION) else NONE
        qp = (cell.qp + cell[-across].qp + 1) >> 1
        if plane:
            qp = clip(qp + scene.frame.header.chroma_offset, 0, MAX_QP)
        found |= strength
        for k in range(i * 4 // cells, (i + 1) * 4 // cells):
            limit[k], flat[k] = limits[strength][qp], flatness[qp]
    for i in range(plane, 2 * plane + 1 if found else 0):
        kernels.deblock(
            planes[i].data + <Py_ssize_t>(row * CELL >> planes[i].shift_y) * planes[i].stride
            + (column * CELL >> planes[i].shift_x), planes[i].stride, vertical, limit, flat,
        )


cdef inline void deblock_plane(const Scene* scene, int plane, int wide, int tall) noexcept nogil:
    """A band of 16 rows at a time, its vertical edges first. `wide` by `tall` cells cover 8x8 samples."""
    cdef int band, column, row
    for band in range((scene.rows + 2 * tall - 1) // (2 * tall)):
        column = wide
        while column < scene.columns:
            deblock_run(scene, plane, column, 2 * tall * band, True, 2 * tall)
            column += wide
        row = 2 * tall * band if band else tall
        while row < min(2 * tall * (band + 1), scene.rows):
            for column in range((scene.columns + 2 * wide - 1) // (2 * wide)):
                deblock_run(scene, plane, 2 * wide * column, row, False, 2 * wide)
            row += tall


cdef void deblock_picture(const Scene* scene) noexcept nogil:
    deblock_plane(scene, 0, 1, 1)
    if scene.plane_count > 1:
        deblock_plane(scene, 1, 1 << scene.planes[1].shift_x, 1 << scene.planes[1].shift_y)


cdef void fill_tables() noexcept:
    """Both thresholds grow with the quantiser's step."""
    cdef Block block = Block(32, 32, 0, 0, False)
    cdef int qp, step, strength
    for qp in range(MAX_QP + 1):
        block.qp = qp
        step = min(step_of(&block) >> 4, LARGEST_STEP)
        flatness[qp] = 3 * max(qp - FIRST_QP, 0)
        for strength in range(4):
            limits[strength][qp] = step * SHARES[strength] >> 10


fill_tables()
