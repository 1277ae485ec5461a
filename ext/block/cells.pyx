"""What a unit leaves on the picture's grid, for its neighbours, the deblocking filter and later pictures."""

from libc.string cimport memset

from codec._ext.block.candidates cimport projected_motion, vector_at
from codec._ext.block.model cimport (
    CELL, HAS_CHROMA, HAS_LUMA, INTRA, LEFT_EDGE, OWN_MOTION, PROJECTED, TOP_EDGE, WEDGED, Area, Cell,
    cell_at, has_chroma, has_luma, is_warped, log2_of,
)
from codec._ext.block.partition cimport part_count, part_in_cell, part_of
from codec._ext.block.wedges cimport EVEN_SHARE, WEDGE_STRIDE, wedge_mask


cdef inline bint moves_by_cell(const Unit* unit) noexcept nogil:
    return unit.source == PROJECTED or unit.source == WEDGED or is_warped(&unit.motion)


cdef Motion cell_motion(const Scene* scene, const Unit* unit, int x, int y) noexcept nogil:
    """The motion of the unit's cell whose top left sample is (x, y)."""
    cdef const Area* area = &unit.area
    cdef const Motion* whole = &unit.motion
    cdef Motion motion
    cdef int slot
    if not moves_by_cell(unit):
        return unit.motion
    if unit.source == PROJECTED:
        return projected_motion(scene, x, y)
    x, y = x - area.x + CELL // 2, y - area.y + CELL // 2
    if unit.source == WEDGED and wedge_mask(unit.wedge, area.w, area.h)[y * WEDGE_STRIDE + x] > EVEN_SHARE:
        whole = &unit.other
    motion = whole[0]
    for slot in range(2):
        motion.vectors[slot] = vector_at(whole, slot, x - area.w // 2, y - area.h // 2)
    return motion


cdef void fill_part(const Scene* scene, const Area* part, const Cell* cell) noexcept nogil:
    cdef Cell* first = cell_at(scene, part.x, part.y)
    cdef int x, y, columns = part.w // CELL
    for y in range(part.h // CELL):
        for x in range(columns):
            first[y * scene.columns + x] = cell[0]
        first[y * scene.columns].flags |= LEFT_EDGE
    for x in range(columns):
        first[x].flags |= TOP_EDGE


cdef void store_cells(const Scene* scene, const Unit* unit) noexcept nogil:
    cdef const Area* area = &unit.area
    cdef Area part = part_of(area, unit.parts, 0)
    cdef Cell cell
    cdef int i, x, y, flags = HAS_CHROMA if has_chroma(unit) else 0
    memset(&cell, 0, sizeof(Cell))
    cell.kind, cell.log_w, cell.log_h = unit.kind, log2_of(area.w), log2_of(area.h)
    cell.qp = unit.qp if flags or has_luma(unit) else scene.frame.header.qp
    if unit.kind == INTRA:
        for i in range(4):
            cell.modes[i] = unit.modes[part_in_cell(unit.parts, i & 1, i >> 1)]
    else:
        cell.motion, cell.source = unit.motion, unit.source
        flags |= OWN_MOTION if unit.source == PROJECTED else 0
    if min(part.w, part.h) < CELL:
        cell.flags = flags | (HAS_LUMA if has_luma(unit) else 0)
        fill_part(scene, area, &cell)
    else:
        for i in range(part_count(unit.parts)):
            part = part_of(area, unit.parts, i)
            cell.flags = flags | (HAS_LUMA if unit.levels[i].count else 0)
            fill_part(scene, &part, &cell)
    if unit.kind != INTRA and moves_by_cell(unit):
        for y in range(area.y // CELL, (area.y + area.h) // CELL):
            for x in range(area.x // CELL, (area.x + area.w) // CELL):
                cell_at(scene, x * CELL, y * CELL).motion = cell_motion(scene, unit, x * CELL, y * CELL)
