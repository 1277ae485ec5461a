from libc.stdint cimport int16_t

cdef int16_t luma_filters[16][8]
cdef int16_t chroma_filters[32][4]
cdef int16_t edge_filters[2][32][4]  # for intra directions: sharp, then smoothing
