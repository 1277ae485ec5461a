from libc.stdint cimport int16_t

from codec._ext.block.model cimport Levels
from codec._ext.block.residual cimport Block
from codec._ext.block.search.state cimport Search
from codec._ext.block.table cimport sample


cdef float quantise(
    Search* search, const Block* block, float weight, const sample* coefficients, Levels* coded,
    int16_t* levels
) noexcept nogil
