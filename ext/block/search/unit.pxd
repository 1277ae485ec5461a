from codec._ext.block.model cimport Area
from codec._ext.block.search.state cimport Hints, Search, Site


cdef void open_site(Site* site, const Search* search, const Area* area, const Hints* hints) noexcept nogil
cdef float search_unit(Search* search, Site* site) noexcept nogil
