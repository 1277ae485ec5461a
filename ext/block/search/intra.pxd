from codec._ext.block.search.state cimport Search, Site


cdef void search_intra(Search* search, const Site* site, float rival) noexcept nogil
