from codec._ext.block.model cimport WIENER_CLASSES, Wiener
from codec._ext.block.search.solve cimport ORDER

ctypedef double Equations[ORDER][ORDER]


cdef struct Statistics:
    # Per class, the normal equations of its filter, weighted so that errors come out in bits.
    Equations matrices[WIENER_CLASSES]


cdef float saving_of(const Wiener* wiener, const Statistics* statistics) noexcept nogil
cdef float design_filters(Wiener* wiener, const Statistics* statistics, bint chroma) noexcept nogil
