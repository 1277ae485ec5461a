from codec._ext.block.model cimport Area, Scene, Unit
from codec._ext.block.table cimport sample


cdef void predict_inter(
    sample* to, int stride, const Scene* scene, const Unit* unit, int plane
) noexcept nogil
cdef void fetch_projected(
    sample* first, sample* second, const Scene* scene, int plane, const Area* area, const Area* part
) noexcept nogil
