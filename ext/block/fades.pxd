from codec._ext.block.model cimport Fade, Plane

cdef enum:
    GAIN_BITS = 7
    GAIN_LIMIT = 255
    OFFSET_LIMIT = 1023

cdef void fade_plane(const Plane* to, const Plane* source, Fade fade, bint chroma) noexcept nogil
