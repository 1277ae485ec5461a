"""The syntax of one block's levels, and the contexts that the quantiser shares with it."""

from libc.stdint cimport int16_t, uint8_t

from codec._ext.block.contexts cimport (
    C_ESCAPE, C_LAST_LEVEL, ESCAPE_ORDERS, LEVEL_CROWDS, LEVEL_FLAGS, LEVEL_PLACES,
)
from codec._ext.block.model cimport IDENTITY, MAX_KEPT, log2_of
from codec._ext.block.symbols cimport Coder
from codec._ext.block.transform cimport Scan

cdef enum:
    MAX_LEVEL = 16383
    CROWD_LEVEL = 24
    CROWD_SHARE = 5  # 16ths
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


# A place's crowd tells how large the levels to its right and below it are, which are coded before it. Each
# row keeps what its latest place hands on: that place's level, and a fading share of its crowd.

cdef struct Crowds:
    int rows[MAX_KEPT + 1]


cdef inline int crowd_at(const Crowds* crowds, int row) noexcept nogil:
    return crowds.rows[row] + crowds.rows[row + 1]


cdef inline void hand_on(Crowds* crowds, int row, int crowd, int size) noexcept nogil:
    crowds.rows[row] = CROWD_LEVEL * size + (CROWD_SHARE * crowd >> 4)


cdef inline int level_group(const Shape* shape, int position, int crowd) noexcept nogil:
    """Numbers the groups of contexts; each has a level's flags under quantiser 0, then under quantiser 1."""
    cdef int zone = shape.level_set * LEVEL_PLACES + shape.scan.zones[position]
    return zone * LEVEL_CROWDS + crowd_classes[min(crowd >> 2, CROWD_TABLE - 1)]


cdef inline int last_level_context(const Shape* shape, int position) noexcept nogil:
    return C_LAST_LEVEL + (2 * shape.level_set + (position > 0)) * LEVEL_FLAGS


cdef inline int escape_order(int crowd) noexcept nogil:
    return min(log2_of((crowd >> 8) + 1), ESCAPE_ORDERS - 1)


cdef inline int escape_context(int order) noexcept nogil:
    return C_ESCAPE + 4 * order
