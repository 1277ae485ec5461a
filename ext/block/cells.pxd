from codec._ext.block.model cimport Motion, Scene, Unit


cdef Motion cell_motion(const Scene* scene, const Unit* unit, int x, int y) noexcept nogil
cdef void store_cells(const Scene* scene, const Unit* unit) noexcept nogil
