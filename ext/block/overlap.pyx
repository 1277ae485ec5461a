"""Overlapped motion: along its top and left, a block's luma fades in from its neighbours' motion."""

from libc.string cimport memset

from codec._ext.block.candidates cimport same_motion
from codec._ext.block.compensation cimport compensate
from codec._ext.block.cells cimport cell_motion
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport CELL, INTRA, SCRATCH, Area, Cell, Motion, cell_at
from codec._ext.block.table cimport STRIDE, magnitude
from codec._ext.block.tune cimport T

# The neighbour's share in 64ths, by distance from the edge: for a depth of 4, and of 8.
cdef sample[2][8] FADES = [[24, 13, 6, 2, 0, 0, 0, 0], [27, 20, 14, 10, 6, 4, 2, 1]]
cdef sample fades_down[2][8 * 64]


cdef inline bint differs(const Motion* a, const Motion* b) noexcept nogil:
    """Whether two motions are far enough apart for the overlap to be worth its time."""
    cdef int slot, gap = 0
    if a.references[0] != b.references[0] or a.references[1] != b.references[1]:
        return True
    for slot in range(2):
        gap |= magnitude(a.vectors[slot].x - b.vectors[slot].x) | magnitude(a.vectors[slot].y - b.vectors[slot].y)
    return gap >= T[1]


cdef void overlap_side(sample* to, int stride, const Scene* scene, const Unit* unit, bint left) noexcept nogil:
    cdef sample other[SCRATCH]
    cdef const Area* area = &unit.area
    cdef const Cell* first = cell_at(scene, area.x - left, area.y - (not left))
    cdef const Cell* cell
    cdef int step = scene.columns if left else 1, cells = (area.h if left else area.w) // CELL
    cdef bint deep = (area.w if left else area.h) >= T[2]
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
        strip.w, strip.h = 4 << deep if left else run * CELL, run * CELL if left else 4 << deep
        done += run
        theirs, ours = cell.motion, cell_motion(scene, unit, strip.x, strip.y)
        if cell.kind == INTRA or not differs(&theirs, &ours):
            continue
        memset(theirs.warps, 0, sizeof(theirs.warps))
        compensate(other, STRIDE, scene, 0, &strip, &theirs)
        kernels.blend(
            to + (strip.y - area.y) * stride + strip.x - area.x, stride, other,
            &FADES[deep][0] if left else &fades_down[deep][0], 0 if left else 64, strip.w, strip.h,
        )


cdef void overlap_neighbours(sample* to, int stride, const Scene* scene, const Unit* unit) noexcept nogil:
    if unit.area.y:
        overlap_side(to, stride, scene, unit, False)
    if unit.area.x:
        overlap_side(to, stride, scene, unit, True)


for place in range(2 * 8 * 64):
    fades_down[place // 512][place % 512] = FADES[place // 512][place % 512 // 64]
