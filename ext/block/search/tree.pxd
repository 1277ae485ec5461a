from codec._ext.block.model cimport Area
from codec._ext.block.search.state cimport Search


cdef void search_tree(Search* search, const Area* area) noexcept nogil
