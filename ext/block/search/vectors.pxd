from codec._ext.block.model cimport Area, Vector
from codec._ext.block.search.state cimport Brief, Contenders, Search, Site


cdef Vector seed_of(const Brief* brief, const Area* area, int reference) noexcept nogil
cdef void contend_vectors(Search* search, Site* site, Contenders* contenders) noexcept nogil
cdef void contend_warps(Search* search, Site* site, Contenders* contenders) noexcept nogil
