from codec._ext.block.model cimport Scene, Unit
from codec._ext.block.table cimport sample


cdef void overlap_neighbours(sample* to, int stride, const Scene* scene, const Unit* unit) noexcept nogil
