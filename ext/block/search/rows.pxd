from codec._ext.block.model cimport Chance, Decisions
from codec._ext.block.planes cimport Memory, Pool
from codec._ext.block.search.state cimport Brief, Search


cdef struct Row:
    Decisions store
    Chance* chances  # as they stood after the row's second tree: where the next row starts
    int done  # trees


cdef class Wavefront:
    cdef const Brief* brief
    cdef Pool pool
    cdef Memory memory
    cdef Row* rows
    cdef int taken
    cdef prepare(self, const Brief* brief, Pool pool)
    cdef void search_row(self, Search* search, int row) noexcept nogil
