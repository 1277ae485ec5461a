from codec._ext.block.model cimport Scene


cdef void deblock_picture(const Scene* scene) noexcept nogil
