from codec._ext.dsp.geometry cimport Plane
from codec._ext.dsp.table cimport sample


cdef enum Use:  # of memory
    DENSE
    SPARSE  # little of it will be touched, so small pages suit it
    FOR_ARRAY  # a user may keep it, and with it the slab, which should be small


cdef struct Output:
    # A contiguous array that a plane is exported to.
    char* data
    int w, h, depth


ctypedef Output Input  # one that it is imported from


cdef class Pool:
    cdef dict spare, slabs
    cdef size_t most_spare
    cdef size_t[3] carved  # the bytes cut from the present slab, by use
    cdef object carve(self, size_t size, Use use)
    cdef Memory take(self, size_t size, Use use=*)
    cpdef object array(self, tuple shape, dtype)


cdef class Memory:
    cdef char* data
    cdef size_t size
    cdef object owner
    cdef Pool pool


cdef class Samples:
    cdef Plane plane
    cdef Memory memory


cdef class Layout:
    cdef Pool pool
    cdef tuple shapes
    cdef int w, h, depth, shift_x, shift_y
    cdef bint matches(self, Layout other)
    cdef Samples blank(self, int plane)
    cdef list inputs(self, Input* inputs, planes, int depth)
    cdef list imported(self, planes, int depth)
    cdef object output(self, Output* output, int plane, int depth)
    cdef tuple exported(self, const Plane* planes, int depth)


cdef Samples new_samples(Pool pool, int w, int h, int shift_x, int shift_y)
cdef void downsample(
    sample* to, int to_stride, const sample* luma, int stride, int w, int h, int shift_x, int shift_y
) noexcept nogil
cdef void extend_rows(const Plane* plane, int margin, int top, int bottom) noexcept nogil
cdef void extend_edges(const Plane* plane, int margin) noexcept nogil
cdef void import_rows(const Plane* plane, const Input* input, int top, int bottom) noexcept nogil
cdef void export_rows(const Output* output, const Plane* plane, int top, int bottom) noexcept nogil
