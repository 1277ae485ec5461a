from codec._ext.block.table cimport Kernels

cdef Kernels kernels
