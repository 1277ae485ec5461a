cdef float T[64]
