from codec._ext.block.levels cimport Shape, escape_order
from codec._ext.block.contexts cimport LEVEL_FLAGS
from codec._ext.block.model cimport log2_of
from codec._ext.block.search.state cimport SMALL, Search

cdef float multiples[SMALL][4]

cdef const float* refresh_rates(Search* search, const Shape* shape) noexcept nogil


cdef inline int multiple_of(int whole, int branch) noexcept nogil:
    """The multiple of the step that a branch offers a coefficient of so many whole steps."""
    cdef int residue = 0x1320 >> 4 * branch & 3
    cdef int multiple = whole + 2 - ((whole + 2 - residue) & 3)
    return multiple & -((whole > 1) | (branch != 2))  # a small coefficient is offered 0 in place of 3


cdef inline float escape_bits(int level, int crowd) noexcept nogil:
    cdef int order = escape_order(crowd)
    return 2 * log2_of(((level - LEVEL_FLAGS) >> order) + 1) + order + 1
