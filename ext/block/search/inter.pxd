from codec._ext.block.search.state cimport Search, Site


cdef void try_merges(Search* search, Site* site) noexcept nogil
cdef void try_motions(Search* search, Site* site, int step) noexcept nogil
cdef void refine_residual(Search* search, const Site* site, int step) noexcept nogil
cdef void settle_inter(Search* search, const Site* site) noexcept nogil
