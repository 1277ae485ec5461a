from codec._ext.block.model cimport Frame, Plane, Scene, Tools
from codec._ext.block.planes cimport Memory, Pool, Samples


cdef class Layout:
    cdef Pool pool
    cdef Tools tools
    cdef tuple shapes
    cdef int w, h, depth, shift_x, shift_y
    cdef Samples blank(self, int plane)
    cdef list imported(self, planes)


cdef class Reference:
    cdef Frame frame
    cdef list samples
    cdef Memory memory


cdef class Canvas:
    cdef Layout layout
    cdef Scene scene
    cdef Reference result
    cdef list references, work
    cdef Frame faded[4]
    cdef Samples guide
    cdef Memory memory
    cdef apply_fades(self)
    cdef prepare_filtering(self, int plane)
    cdef undo_filtering(self, int plane)
    cdef tuple finish(self)
