from codec._ext.block.model cimport Scene


cdef void project_motion(Scene* scene) noexcept nogil
