from codec._ext.block.model cimport Fade
from codec._ext.block.search.state cimport Brief


cdef Fade find_fade(const Brief* brief, int reference) noexcept nogil
