from codec._ext.block.model cimport Plane


cdef class Pool:
    cdef dict spare
    cdef object slab
    cdef object carve(self, size_t size)
    cdef Memory take(self, size_t size)


cdef class Memory:
    cdef char* data
    cdef object owner
    cdef list home


cdef class Samples:
    cdef Plane plane
    cdef Memory memory


cdef Samples new_samples(Pool pool, int w, int h, int shift_x, int shift_y)
cdef Samples import_samples(Pool pool, array, int depth, int w, int h, int shift_x, int shift_y)
cdef object export_samples(const Plane* plane, tuple shape, int depth)
cdef void extend_edges(const Plane* plane, int margin) noexcept nogil
