"""Planes of samples, and motion vectors between them."""

from libc.stdint cimport int16_t
from libc.string cimport memcpy

from codec._ext.arrays cimport readable
from codec._ext.dsp.table cimport MAX_SIDE, STRIDE, clip, sample

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int) noexcept nogil
    int trailing_zeros "__builtin_ctz"(unsigned int) noexcept nogil
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil

cdef enum:
    BIT_DEPTH = 10  # 8-bit video is coded at 10 bits too: rounding noise then does not pile up
    BORDER = 40  # samples repeated around a reference picture
    SCRATCH = MAX_SIDE * STRIDE  # the samples of a scratch block
    VECTOR_BITS = 4  # vectors are in 16ths of a luma sample
    VECTOR_LIMIT = 16383
    LUMA_PHASES = 1 << VECTOR_BITS
    CHROMA_PHASES = 2 * LUMA_PHASES
    LUMA_TAPS = 8
    CHROMA_TAPS = 4


cdef struct Plane:
    sample* data
    int stride, w, h
    int shift_x, shift_y  # log2 of the subsampling


cdef struct Vector:
    int16_t x, y


cdef struct InterpolationFilters:
    # A filter for each position (phase) between two samples.
    int16_t luma[LUMA_PHASES][LUMA_TAPS]
    int16_t chroma[CHROMA_PHASES][CHROMA_TAPS]
    bint filters_phase_zero  # else that of a whole position is a copy, and need not be run


cdef inline InterpolationFilters interpolation_filters(tables) except *:
    """From a pair of int16 arrays: luma's, and chroma's."""
    cdef InterpolationFilters filters
    luma, chroma = tables
    memcpy(filters.luma, readable(luma, LUMA_PHASES * LUMA_TAPS, sizeof(int16_t)), sizeof(filters.luma))
    memcpy(
        filters.chroma, readable(chroma, CHROMA_PHASES * CHROMA_TAPS, sizeof(int16_t)), sizeof(filters.chroma)
    )
    filters.filters_phase_zero = luma[0].nonzero()[0].tolist() != [LUMA_TAPS // 2 - 1]
    filters.filters_phase_zero |= chroma[0].nonzero()[0].tolist() != [CHROMA_TAPS // 2 - 1]
    return filters


cdef inline int floor_log2(int value) noexcept nogil:
    return 31 - leading_zeros(value)


cdef inline int log2_of(int power) noexcept nogil:
    """Of a power of two. Some processors count zeros from this end several times as fast."""
    return trailing_zeros(power)


cdef inline sample* sample_at(const Plane* plane, int x, int y) noexcept nogil:
    """The sample of any plane at luma position (x, y)."""
    return plane.data + <Py_ssize_t>(y >> plane.shift_y) * plane.stride + (x >> plane.shift_x)


cdef inline Vector clipped_vector(int x, int y) noexcept nogil:
    return Vector(clip(x, -VECTOR_LIMIT, VECTOR_LIMIT), clip(y, -VECTOR_LIMIT, VECTOR_LIMIT))


cdef inline bint same_vector(Vector a, Vector b) noexcept nogil:
    return a.x == b.x and a.y == b.y
