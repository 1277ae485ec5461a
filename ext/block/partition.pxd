"""The geometry of the partition tree: a square splits in four, and any area in two rows or two columns."""

from codec._ext.block.model cimport CELL, COLUMNS, QUARTERS, ROWS, TREE, WHOLE, Area, Scene

cdef enum:
    MAX_ASPECT = 4


cdef inline Area tree_area(int column, int row) noexcept nogil:
    return Area(column * TREE, row * TREE, TREE, TREE, TREE, 0, 0)


cdef inline int part_count(int split) noexcept nogil:
    return 1 if split == WHOLE else 4 if split == QUARTERS else 2


cdef inline Area part_of(const Area* whole, int split, int index) noexcept nogil:
    cdef Area part = whole[0]
    cdef bint across = split == QUARTERS or split == COLUMNS, down = split == QUARTERS or split == ROWS
    cdef bint right = across and index & 1, lower = down and index >> across
    part.w >>= across
    part.h >>= down
    part.x += part.w * right
    part.y += part.h * lower
    part.above = (0 if lower else whole.above) + (part.w if across and not right else 0)
    part.left = 0 if right else whole.left + (part.h if down and not lower else 0)
    part.halvings += across != down
    return part


cdef inline bint is_outside(const Scene* scene, const Area* area) noexcept nogil:
    return area.x >= scene.columns * CELL or area.y >= scene.rows * CELL


cdef inline int forced_split(const Scene* scene, const Area* area) noexcept nogil:
    """An area across the picture's edge splits without a word; any other gives WHOLE."""
    cdef bint wide = area.x + area.w > scene.columns * CELL, tall = area.y + area.h > scene.rows * CELL
    if not (wide or tall):
        return WHOLE
    if area.w == area.h and (wide and tall or not scene.tools.rectangles):
        return QUARTERS
    return ROWS if tall else COLUMNS


cdef inline bint may_split(const Scene* scene, const Area* area, int split) noexcept nogil:
    if split == QUARTERS:
        return area.w == area.h and area.w > CELL
    if split == ROWS:
        return scene.tools.rectangles and area.h > CELL and 2 * area.w <= MAX_ASPECT * area.h
    return scene.tools.rectangles and area.w > CELL and 2 * area.h <= MAX_ASPECT * area.w


cdef inline Area split_part(const Area* whole, int split, int index, const Scene* scene) noexcept nogil:
    """A part as the tree sees it. At the picture's edge, halvings count only once parts are square."""
    cdef Area part = part_of(whole, split, index)
    cdef bint squarer = split == COLUMNS and whole.w > whole.h or split == ROWS and whole.w < whole.h
    if forced_split(scene, whole) or squarer and not whole.halvings:
        part.halvings = 0
    return part


cdef inline int part_in_cell(int split, bint right, bint lower) noexcept nogil:
    """Which part of a split block holds the given quarter of it."""
    if split == QUARTERS:
        return 2 * lower + right
    return lower if split == ROWS else right if split == COLUMNS else 0
