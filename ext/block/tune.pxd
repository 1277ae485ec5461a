cdef float T[128]
