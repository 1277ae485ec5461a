from codec._ext.block.table cimport sample

cdef enum:
    WEDGE_ANGLES = 16
    WEDGE_OFFSETS = 5
    WEDGES = WEDGE_ANGLES * WEDGE_OFFSETS
    WEDGE_STRIDE = 104  # a block of 64, and room to slide it
    WEDGE_CANDIDATES = 6
    EVEN_SHARE = 32  # of a mask, on its line

cdef const sample* wedge_mask(int wedge, int w, int h) noexcept nogil
