from codec._ext.block.search.state cimport Contenders, Search, Site


cdef void contend_vectors(Search* search, Site* site, Contenders* contenders, float rival) noexcept nogil
