from codec._ext.block.residual cimport Block
from codec._ext.block.table cimport sample


cdef float estimate(const Block* block, float weight, const sample* coefficients, int basis) noexcept nogil
