from libc.stdint cimport int16_t

from codec._ext.block.model cimport Area, Levels, Motion, Scene, Unit
from codec._ext.block.residual cimport Block
from codec._ext.block.symbols cimport Coder


cdef int code_split(Coder* coder, const Scene* scene, const Area* area, int split) noexcept nogil
cdef void code_luma_mode(Coder* coder, Unit* unit, int part, const int* likely) noexcept nogil
cdef void code_chroma_mode(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil
cdef void code_prediction(
    Coder* coder, const Scene* scene, Unit* unit, const Motion* candidates
) noexcept nogil
