from codec._ext.block.search.state cimport Contenders, Search, Site


cdef void contend_merges(Search* search, const Site* site, Contenders* contenders, float* errors) noexcept nogil
cdef void contend_nudges(Search* search, const Site* site, Contenders* contenders, const float* errors) noexcept nogil
cdef void contend_wedges(Search* search, const Site* site, Contenders* contenders, const float* errors) noexcept nogil
