from codec._ext.block.model cimport Scene, Wiener
from codec._ext.block.symbols cimport Coder

cdef enum:
    COEFFICIENT_LIMIT = 127

cdef void start_chances(Coder* coder, const Scene* scene) noexcept nogil
cdef void code_header(Coder* coder, const Scene* scene) noexcept nogil
cdef void code_wiener(Coder* coder, Wiener* wiener, bint chroma) noexcept nogil
cdef void code_filtering(Coder* coder, const Scene* scene) noexcept nogil
