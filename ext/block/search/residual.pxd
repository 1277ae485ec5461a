from codec._ext.block.search.state cimport Search, Site, Trial

cdef enum Breadth:
    USUAL  # the block's likeliest basis
    OTHERS  # the rest; the block keeps its coefficients unless one of them does better


cdef float try_block(
    Search* search, const Site* site, Trial* trial, int which, int breadth, float best
) noexcept nogil
cdef float settle_block(Search* search, const Site* site, Trial* trial, int which) noexcept nogil
