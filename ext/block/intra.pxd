from codec._ext.block.model cimport Area, Plane, Scene, Unit
from codec._ext.block.table cimport sample

cdef enum:
    CORNER = 72  # room before the corner, for the other edge's projection
    EDGE = CORNER + 2 * 64 + 64 + 24


cdef struct Edges:
    # The decoded samples along a block: [CORNER] is its top left neighbour, and they run on from there.
    sample above[EDGE]
    sample left[EDGE]
    int w, h


cdef void gather_edges(Edges* edges, const Plane* plane, const Area* area) noexcept nogil
cdef void predict_intra(sample* to, int stride, Edges* edges, int mode, bint rough) noexcept nogil
cdef int chroma_direction(const Unit* unit) noexcept nogil
cdef void likely_modes(const Scene* scene, const Unit* unit, int part, int* modes) noexcept nogil
