from codec._ext.block.model cimport Plane

cdef enum:
    MAX_LEVELS = 5
    SIDE = 8  # of a block at any level; at the first, it stands for 16x16 luma samples


cdef class Pyramid:
    cdef list samples
    cdef Plane levels[MAX_LEVELS]
    cdef int count
    cdef check(self, Pyramid other)
