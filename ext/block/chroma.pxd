from codec._ext.block.model cimport Scene, Unit
from codec._ext.block.table cimport sample


cdef void predict_chroma(
    sample* cb, sample* cr, int stride, const Scene* scene, const Unit* unit
) noexcept nogil
cdef void shrink_luma(
    sample* to, int to_stride, const sample* luma, int stride, int w, int h, int shift_x, int shift_y
) noexcept nogil
