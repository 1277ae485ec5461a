from codec._ext.block.model cimport Plane, Scene
from codec._ext.block.search.state cimport Brief


cdef bint choose_wiener(const Brief* brief, int plane, const Plane* guide, int rounds) noexcept nogil
