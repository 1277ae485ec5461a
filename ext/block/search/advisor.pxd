from codec._ext.block.search.state cimport Search, Site


cdef void open_advice(Search* search, Site* site) noexcept nogil
cdef float promise(Search* search, Site* site, int step) noexcept nogil
cdef void begin_step(Search* search, Site* site, int step) noexcept nogil
cdef void end_step(Search* search, Site* site, int step, float gain) noexcept nogil
cdef void close_advice(Search* search, const Site* site, float whole, float split) noexcept nogil
