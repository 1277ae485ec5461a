from libc.stdint cimport int8_t
from libc.string cimport memcmp, memset

from codec._ext.block.model cimport (
    VECTOR_LIMIT, WARP_BITS, Area, Motion, Scene, Unit, Vector, log2_of,
)
from codec._ext.block.table cimport clip, round_shift

cdef enum:
    PREDICTOR_SOURCES = 4  # the merge candidates that predictors are drawn from
    NUDGED_CANDIDATES = 2
    NUDGE_LENGTHS = 5
    SMALLEST_WARPED = 16


cdef struct Predictor:
    Vector vector
    int8_t warp[4]


cdef void merge_candidates(const Scene* scene, const Area* area, Motion* found, int wanted) noexcept nogil
cdef void find_predictors(
    const Scene* scene, const Motion* candidates, int reference, Predictor* found
) noexcept nogil
cdef Motion projected_motion(const Scene* scene, int x, int y) noexcept nogil
cdef Motion nudged(const Scene* scene, const Motion* base, int nudge) noexcept nogil


cdef inline Vector vector_of(int x, int y) noexcept nogil:
    return Vector(clip(x, -VECTOR_LIMIT, VECTOR_LIMIT), clip(y, -VECTOR_LIMIT, VECTOR_LIMIT))


cdef inline int round_to(int value, int bits) noexcept nogil:
    """To the nearest multiple of 1 << bits; halves go toward zero, so that opposite values stay opposite."""
    return (value + (((1 << bits) - (value >= 0)) >> 1)) >> bits


cdef inline Vector rounded(Vector vector, int bits) noexcept nogil:
    return Vector(round_to(vector.x, bits) * (1 << bits), round_to(vector.y, bits) * (1 << bits))


cdef inline Vector scaled(Vector vector, int scale) noexcept nogil:
    return vector_of(round_to(vector.x * scale, 8), round_to(vector.y * scale, 8))


cdef inline Motion single(int reference, Vector vector) noexcept nogil:
    cdef Motion motion
    memset(&motion, 0, sizeof(Motion))
    motion.vectors[0] = vector
    motion.references[0], motion.references[1] = reference, -1
    return motion


cdef inline bint same_motion(const Motion* a, const Motion* b) noexcept nogil:
    return memcmp(a, b, sizeof(Motion)) == 0


cdef inline bint same_vector(Vector a, Vector b) noexcept nogil:
    return a.x == b.x and a.y == b.y


cdef inline Vector vector_at(const Motion* motion, int slot, int dx, int dy) noexcept nogil:
    """The vector (dx, dy) samples away from where the motion was given."""
    cdef const int8_t* warp = motion.warps[slot]
    return vector_of(
        motion.vectors[slot].x + round_shift(warp[0] * dx + warp[1] * dy, WARP_BITS),
        motion.vectors[slot].y + round_shift(warp[2] * dx + warp[3] * dy, WARP_BITS),
    )


cdef inline bint may_warp(const Scene* scene, const Area* area) noexcept nogil:
    return scene.tools.warp and min(area.w, area.h) >= SMALLEST_WARPED


cdef inline int warp_bits(const Area* area, int component) noexcept nogil:
    """Log2 of a warp's step: one step moves a side of the block a quarter sample against the other."""
    return 7 - log2_of(area.h if component & 1 else area.w)


cdef inline bint straddles(const Scene* scene, const Motion* motion) noexcept nogil:
    """Whether the motion has a reference on each side in time."""
    return motion.references[1] >= 0 and scene.scales[motion.references[0]][motion.references[1]] < 0
