"""What contexts ask about a block and the blocks beside it."""

from codec._ext.block.model cimport Area, Cell, Scene, cell_at, log2_of


cdef inline int size_class(const Area* area) noexcept nogil:
    return log2_of(area.w * area.h) - 6


# On the picture's edge the other neighbour stands in, and in its corner a blank cell that precedes the grid.

cdef inline const Cell* cell_left(const Scene* scene, const Area* area) noexcept nogil:
    return cell_at(scene, area.x, area.y) - (scene.columns if area.y and not area.x else 1)


cdef inline const Cell* cell_above(const Scene* scene, const Area* area) noexcept nogil:
    return cell_at(scene, area.x, area.y) - (scene.columns if area.y else 1)
