from codec._ext.block.model cimport Motion, Scene, Unit
from codec._ext.block.symbols cimport Coder

cdef int precision_bits(const Scene* scene, int choice) noexcept nogil
cdef int precision_count(const Scene* scene) noexcept nogil
cdef void code_motion(Coder* coder, const Scene* scene, Unit* unit, const Motion* candidates) noexcept nogil
