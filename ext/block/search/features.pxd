from codec._ext.block.search.state cimport Search, Site


cdef void describe_site(const Search* search, Site* site) noexcept nogil
cdef void describe_prediction(const Search* search, Site* site) noexcept nogil
cdef void describe_costs(const Search* search, Site* site) noexcept nogil
cdef void describe_merges(Site* site, const float[][4] quarters, int count) noexcept nogil


cdef inline float squash(float bits) noexcept nogil:
    """About log2(1 + bits) / 4, read off the float's own exponent, so that it is the same everywhere."""
    cdef float value = 1 + max(bits, <float>0)
    return ((<int*>&value)[0] - (127 << 23)) * <float>(0.25 / (1 << 23))
