"""Overlapped motion: along its top and left, a block's luma fades in from its neighbours' motion."""

from libc.string cimport memset

from codec._ext.block.candidates cimport same_motion
from codec._ext.block.compensation cimport compensate
from codec._ext.block.cells cimport cell_motion
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport CELL, INTRA, SCRATCH, TREE, Area, Cell, Motion, cell_at
from codec._ext.block.table cimport STRIDE, magnitude

cdef enum:
    DEPTH = 4
    LEAST_GAP = 4  # a quarter sample

cdef sample[DEPTH] SHARES = [16, 7, 3, 1]  # the neighbour's, in 64ths, by distance from the edge
cdef sample shares_down[DEPTH * TREE]


cdef inline bint differs(const Motion* a, const Motion* b) noexcept nogil:
    """Whether two motions are far enough apart for the overlap to be worth its time."""
    cdef int slot, gap = 0
    if a.references[0] != b.references[0] or a.references[1] != b.references[1]:
        return True
    for slot in range(2):
        gap |= magnitude(a.vectors[slot].x - b.vectors[slot].x)
        gap |= magnitude(a.vectors[slot].y - b.vectors[slot].y)
    return gap >= LEAST_GAP


cdef void overlap_side(
    sample* to, int stride, const Scene* scene, const Unit* unit, bint left
) noexcept nogil:
    cdef sample other[SCRATCH]
    cdef const Area* area = &unit.area
    cdef const Cell* first = cell_at(scene, area.x - left, area.y - (not left))
    cdef const Cell* cell
    cdef int step = scene.columns if left else 1, cells = (area.h if left else area.w) // CELL
    cdef int run, done = 0
    cdef Motion theirs, ours
    cdef Area strip
    while done < cells:
        cell, run = first + done * step, 1
        while done + run < cells and same_motion(&cell.motion, &cell[run * step].motion):
            run += 1
        while run & (run - 1):
            run &= run - 1
        strip.x, strip.y = area.x + (0 if left else done * CELL), area.y + (done * CELL if left else 0)
        strip.w, strip.h = DEPTH if left else run * CELL, run * CELL if left else DEPTH
        done += run
        theirs, ours = cell.motion, cell_motion(scene, unit, strip.x, strip.y)
        if cell.kind == INTRA or not differs(&theirs, &ours):
            continue
        memset(theirs.warps, 0, sizeof(theirs.warps))
        compensate(other, STRIDE, scene, 0, &strip, &theirs)
        kernels.blend(
            to + (strip.y - area.y) * stride + strip.x - area.x, stride, other,
            &SHARES[0] if left else &shares_down[0], 0 if left else TREE, strip.w, strip.h,
        )


cdef void overlap_neighbours(sample* to, int stride, const Scene* scene, const Unit* unit) noexcept nogil:
    if unit.area.y:
        overlap_side(to, stride, scene, unit, False)
    if unit.area.x:
        overlap_side(to, stride, scene, unit, True)


for place in range(DEPTH * TREE):
    shares_down[place] = SHARES[place // TREE]
