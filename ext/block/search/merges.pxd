from codec._ext.block.search.state cimport Contenders, Search, Site


cdef void contend_merges(Search* search, Site* site, Contenders* contenders) noexcept nogil
cdef void contend_nudges(Search* search, const Site* site, Contenders* contenders) noexcept nogil
cdef void contend_wedges(Search* search, const Site* site, Contenders* contenders) noexcept nogil
