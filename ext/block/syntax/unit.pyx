"""The syntax of the partition tree, and of how a unit is predicted."""

from codec._ext.block.contexts cimport (
    C_CHROMA_MODE, C_COLUMNS, C_INTRA, C_LIKELY, C_LIKELY_INDEX, C_PARTS, C_QUARTERS, C_SKIP, C_SPLIT,
    LIKELY_MODES, SIZES,
)
from codec._ext.block.intra cimport likely_modes
from codec._ext.block.model cimport (
    CELL, CHROMA_MODES, COLUMNS, FROM_LUMA_LEFT, INTER, INTRA, MODES, QUARTERS, ROWS, SKIP, WHOLE,
)
from codec._ext.block.partition cimport may_split, part_count
from codec._ext.block.symbols cimport DIRECTIONS, INDICES, KINDS, PATTERNS, SPLITS, flag, index, uniform
from codec._ext.block.syntax.motion cimport code_motion
from codec._ext.block.syntax.neighbours cimport cell_above, cell_left, size_class


cdef int code_split(Coder* coder, const Scene* scene, const Area* area, int split) noexcept nogil:
    """Neighbours that are cut finer than this area hint that it is cut too, and which way."""
    cdef bint quarters = may_split(scene, area, QUARTERS)
    cdef bint rows = may_split(scene, area, ROWS), columns = may_split(scene, area, COLUMNS)
    if not (quarters or rows or columns):
        return WHOLE
    cdef bint finer_left = 1 << cell_left(scene, area).log_h < area.h
    cdef bint finer_above = 1 << cell_above(scene, area).log_w < area.w
    cdef int context = (size_class(area) * 3 + finer_left + finer_above) * 2
    if not flag(coder, SPLITS, C_SPLIT + context + (area.halvings > (area.w != area.h)), split != WHOLE):
        return WHOLE
    if not (rows or columns):
        return QUARTERS
    if quarters and flag(coder, SPLITS, C_QUARTERS + context + (area.halvings > 0), split == QUARTERS):
        return QUARTERS
    if rows and columns:
        context = 3 * ((area.w > area.h) + (area.w >= area.h)) + 1 + finer_above - finer_left
        columns = flag(coder, SPLITS, C_COLUMNS + context, split == COLUMNS)
    return COLUMNS if columns else ROWS


cdef void code_luma_mode(Coder* coder, Unit* unit, int part, const int* likely) noexcept nogil:
    """One of the likely modes, or its rank among the others."""
    cdef int i, mode = unit.modes[part], rank = mode, found = -1
    for i in range(LIKELY_MODES):
        found = i if likely[i] == mode else found
        rank -= likely[i] < mode
    if flag(coder, KINDS, C_LIKELY + (unit.parts != WHOLE), found >= 0):
        i = C_LIKELY_INDEX + LIKELY_MODES * (0 if unit.parts else 1 + (size_class(&unit.area) > 2))
        unit.modes[part] = likely[index(coder, INDICES, i, found, LIKELY_MODES)]
        return
    rank = uniform(coder, DIRECTIONS, rank, MODES - LIKELY_MODES)
    mode, found = -1, rank
    while mode != found:
        mode, found = found, rank
        for i in range(LIKELY_MODES):
            found += likely[i] <= mode
    unit.modes[part] = mode


cdef void code_chroma_mode(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil:
    cdef int unused = 0 if scene.tools.from_luma else FROM_LUMA_LEFT
    cdef int mode = unit.chroma_mode - (unused if unit.chroma_mode else 0)
    mode = index(coder, INDICES, C_CHROMA_MODE, mode, CHROMA_MODES - unused)
    unit.chroma_mode = mode + (unused if mode else 0)


cdef void code_intra(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil:
    """The smallest unit may split once more, with a mode for each part."""
    cdef int likely[LIKELY_MODES]
    cdef int part
    if scene.tools.transform_split and unit.area.w * unit.area.h == CELL * CELL:
        unit.parts = index(coder, PATTERNS, C_PARTS + 3 * SIZES, unit.parts, 4)
    for part in range(part_count(unit.parts)):
        likely_modes(scene, unit, part, likely)
        code_luma_mode(coder, unit, part, likely)
    if scene.plane_count > 1:
        code_chroma_mode(coder, scene, unit)


cdef void code_prediction(
    Coder* coder, const Scene* scene, Unit* unit, const Motion* candidates
) noexcept nogil:
    cdef int left = cell_left(scene, &unit.area).kind, above = cell_above(scene, &unit.area).kind
    cdef int size = 3 * size_class(&unit.area)
    if not scene.reference_count:
        unit.kind = INTRA
    elif flag(coder, KINDS, C_SKIP + size + (left == SKIP) + (above == SKIP), unit.kind == SKIP):
        unit.kind = SKIP
    elif flag(coder, KINDS, C_INTRA + size + (left == INTRA) + (above == INTRA), unit.kind == INTRA):
        unit.kind = INTRA
    else:
        unit.kind = INTER
    if unit.kind == INTRA:
        code_intra(coder, scene, unit)
    else:
        code_motion(coder, scene, unit, candidates)
