from codec._ext.block.model cimport Motion, Scene, Unit
from codec._ext.block.symbols cimport Coder

cdef enum:
    PRECISIONS = 4
    WEIGHTS = 3

cdef int precision_bits(const Scene* scene, int choice) noexcept nogil
cdef int precision_count(const Scene* scene) noexcept nogil
cdef int weight_of(int choice) noexcept nogil
cdef void code_motion(Coder* coder, const Scene* scene, Unit* unit, const Motion* candidates) noexcept nogil
