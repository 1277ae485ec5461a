from codec._ext.block.model cimport Area, Motion, Plane, Scene, Vector
from codec._ext.block.table cimport sample

cdef enum:
    ROUGH_LUMA = -1  # in place of a plane: luma through chroma's short filters, which is enough for a search


cdef void fetch(
    sample* to, const Plane* plane, bint short_taps, int x, int y, int w, int h, Vector vector
) noexcept nogil
cdef void fetch_slot(
    sample* to, const Scene* scene, int plane, const Area* area, const Motion* motion, int slot
) noexcept nogil
cdef void compensate(
    sample* to, int stride, const Scene* scene, int plane, const Area* area, const Motion* motion
) noexcept nogil
