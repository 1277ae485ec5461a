from codec._ext.block.table cimport Kernels


cdef void install(Kernels* table, bint simd) noexcept
