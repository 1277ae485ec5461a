from codec._ext.block.model cimport Area, Motion, Plane, Scene, Vector
from codec._ext.block.table cimport sample


cdef void fetch(
    sample* to, const Plane* plane, bint chroma, int x, int y, int w, int h, Vector vector
) noexcept nogil
cdef void fetch_slot(
    sample* to, const Scene* scene, int plane, const Area* area, const Motion* motion, int slot
) noexcept nogil
cdef void compensate(
    sample* to, int stride, const Scene* scene, int plane, const Area* area, const Motion* motion
) noexcept nogil
