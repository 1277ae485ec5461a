"""The syntax of one block's levels, and the contexts that the quantiser shares with it."""

from libc.stdint cimport int16_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from codec._ext.block.contexts cimport (
    C_ESCAPE, C_LAST_LEVEL, C_LEVEL, ESCAPE_ORDERS, LEVEL_CROWDS, LEVEL_FLAGS, LEVEL_GROUP, LEVEL_PLACES,
)
from codec._ext.block.model cimport IDENTITY, log2_of
from codec._ext.block.symbols cimport Coder
from codec._ext.block.table cimport STRIDE
from codec._ext.block.transform cimport Scan

cdef enum:
    MAX_LEVEL = 16383
    CROWD_ORIGIN = 3 * 80 + 4  # where place 0 is in a crowd map
    CROWD_MAP = 35 * 80 + 16
    CROWD_CAP = 1023  # the most that one level adds to a crowd, before its weight
    CROWD_TABLE = 128


cdef struct Shape:
    # What the contexts of a block of levels depend on.
    const Scan* scan
    int level_set
    int last_set


cdef uint8_t crowd_classes[CROWD_TABLE]

cdef int code_last(Coder* coder, const Shape* shape, int last) noexcept nogil
cdef int code_levels(Coder* coder, const Shape* shape, int16_t* levels, int count) noexcept nogil
cdef void price_lasts(const Coder* coder, const Shape* shape, float* across, float* down) noexcept nogil


cdef inline Shape shape_of(const Scan* scan, bint chroma, bint intra, int basis) noexcept nogil:
    cdef int size = log2_of(scan.w * scan.h)
    cdef int level_set = 4 + (size > 5) if chroma else (size > 4) + (size > 6) + (size > 8)
    return Shape(scan, 6 if basis == IDENTITY else level_set, 2 if chroma else intra)


# A place's crowd is a weighted sum of the levels to its right and below it, which are coded before it.

cdef inline uint16_t* clear_crowds(uint16_t* room, const Scan* scan, int last) noexcept nogil:
    cdef int place = scan.places[last]
    cdef int reach = place // STRIDE + place % STRIDE + 1, y
    for y in range(min(reach, scan.h) + 3):
        if min(reach, scan.w) <= 12:
            memset(room + y * STRIDE, 0, 16 * sizeof(uint16_t))
        else:
            memset(room + y * STRIDE, 0, 40 * sizeof(uint16_t))
    return room + CROWD_ORIGIN


cdef inline void add_four(uint16_t* at, int level, int a, int b, int c, int d) noexcept nogil:
    """Four weighted additions as one: no sum overflows its 16 bits."""
    cdef uint16_t[4] weights = [a, b, c, d]
    cdef uint64_t sums, packed
    memcpy(&packed, weights, 8)
    memcpy(&sums, at, 8)
    sums += packed * level
    memcpy(at, &sums, 8)


cdef inline void add_to_crowds(uint16_t* at, int level) noexcept nogil:
    level = min(level, <int>CROWD_CAP)
    add_four(at - 3, level, 1, 3, 6, 0)
    add_four(at - 3 - STRIDE, level, 1, 2, 3, 6)
    add_four(at - 3 - 2 * STRIDE, level, 0, 1, 2, 3)
    add_four(at - 3 - 3 * STRIDE, level, 0, 0, 1, 1)


cdef inline int level_context(const Shape* shape, int position, int crowd) noexcept nogil:
    """The first of the level's flags under quantiser 0; those of quantiser 1 follow."""
    cdef int zone = shape.level_set * LEVEL_PLACES + shape.scan.zones[position]
    return C_LEVEL + (zone * LEVEL_CROWDS + crowd_classes[min(crowd, CROWD_TABLE - 1)]) * LEVEL_GROUP


cdef inline int last_level_context(const Shape* shape, int position) noexcept nogil:
    return C_LAST_LEVEL + (2 * shape.level_set + (position > 0)) * LEVEL_FLAGS


cdef inline int escape_order(int crowd) noexcept nogil:
    return min(log2_of((crowd >> 6) + 1), ESCAPE_ORDERS - 1)


cdef inline int escape_context(int order) noexcept nogil:
    return C_ESCAPE + 4 * order
