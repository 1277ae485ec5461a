from codec._ext.block.search.state cimport Search, Site


cdef float search_inter(Search* search, Site* site) noexcept nogil
