"""The kernel table's type, and small helpers for kernels. `plain/` documents what each slot computes."""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t

cdef extern from "dsp/simd/kernels.h" nogil:
    enum:
        PEAK, MAX_SIDE, MID_GREY, STRIDE, FINE_BITS, TAP_BITS, MASK_BITS, ANGLE_BITS, LOG_BITS, STATES
        WEIGHT_BITS, CELL_ROW, TEMPLATE_SHARE, TEMPLATE_TABLE, TEMPLATE_ROWS, HIDDEN, NETWORK_CHANNELS
        BDOF_BITS, BDOF_LIMIT, BDOF_SUM_BITS
        ALF_TAPS, ALF_BITS, ALF_NEAR_TAPS, ALF_PRODUCTS, CALM_ACTIVITY

    ctypedef int16_t sample

    const uint8_t NEXT_STATE[STATES][2]
    const uint8_t PREVIOUS_STATE[STATES][2]

    ctypedef struct AlfTaps:
        const sample* plane
        const sample* guide
        int stride
        int offsets[ALF_TAPS]
        int16_t limits[3]

    ctypedef struct PathStep:
        float changes[4]
        int16_t templates[4]
        const float* prices
        int row, live_rows

    ctypedef struct Kernels:
        int (*sad)(const sample*, int, const sample*, int, int, int) noexcept nogil
        int64_t (*sse)(const sample*, int, const sample*, int, int, int) noexcept nogil
        int (*satd)(const sample*, int, const sample*, int, int, int) noexcept nogil
        int (*satd_cells)(uint16_t*, const sample*, int, const sample*, int, int, int) noexcept nogil
        void (*cell_errors)(int32_t*, int32_t*, const sample*, int, const sample*, int, int) noexcept nogil
        void (*grid_errors)(int16_t*, const sample*, int, const sample*, int, int) noexcept nogil
        void (*sad_cross)(int32_t*, const sample*, const sample*, int) noexcept nogil
        void (*gradients)(int64_t*, const sample*, int, const sample*, int, int) noexcept nogil
        void (*copy)(sample*, int, const sample*, int, int, int) noexcept nogil
        void (*subtract)(sample*, const sample*, int, const sample*, int, int) noexcept nogil
        void (*add)(sample*, int, const sample*, int, const sample*, int, int) noexcept nogil
        void (*average)(sample*, int, const sample*, const sample*, int, int) noexcept nogil
        void (*blend)(sample*, int, const sample*, const sample*, int, int, int) noexcept nogil
        void (*transpose)(sample*, int, const sample*, int, int, int) noexcept nogil
        void (*narrow)(uint8_t*, const sample*, int) noexcept nogil
        void (*interpolate)(
            sample*, const sample*, int, int, int, const int16_t*, const int16_t*, int
        ) noexcept nogil
        void (*interpolate_roughly)(
            sample*, const sample*, int, int, int, const int16_t*, const int16_t*
        ) noexcept nogil
        void (*planar)(
            sample*, int, const sample*, const sample*, const sample*, int, int, int
        ) noexcept nogil
        void (*angular)(sample*, int, const sample*, int, int, int, const int16_t*) noexcept nogil
        void (*matrix)(sample*, int, const sample*, int, const int16_t*, int, int) noexcept nogil
        void (*bdof)(sample*, int, const sample*, const sample*, int, int, int) noexcept nogil
        void (*transform)(
            sample*, const sample*, const int16_t*, const int16_t*, int, int, int, int, int, int
        ) noexcept nogil
        int (*last_above)(const sample*, const int16_t*, int, int, int) noexcept nogil
        void (*excess)(int32_t*, const sample*, const int16_t*, int, int, int) noexcept nogil
        void (*trellis)(uint16_t*, float*, const float*, const float*, int) noexcept nogil
        void (*trellis_paths)(
            uint16_t*, float*, const PathStep*, const float*, const int16_t*, int
        ) noexcept nogil
        void (*hidden_layer)(float*, const float*, const float*, int) noexcept nogil
        void (*deblock)(sample*, int, int, const int16_t*, const int16_t*) noexcept nogil
        void (*alf_classify)(uint8_t*, const sample*, int, int, int) noexcept nogil
        void (*alf_filter)(sample*, const AlfTaps*, int, const int16_t* const*, int) noexcept nogil
        void (*alf_features)(sample*, const AlfTaps*, int, const sample*) noexcept nogil
        void (*alf_correlate)(int32_t*, const sample*, const uint8_t*) noexcept nogil
        void (*convolution)(
            sample*, const sample*, int, int, int, const int16_t*, int, const int16_t*
        ) noexcept nogil


cdef inline int clip(int value, int low, int high) noexcept nogil:
    return low if value < low else high if value > high else value


cdef inline int clip_sample(int value) noexcept nogil:
    return clip(value, 0, PEAK)


cdef inline int saturate(int value) noexcept nogil:
    return clip(value, -32768, 32767)


cdef inline int round_shift(int value, int bits) noexcept nogil:
    return (value + (1 << bits >> 1)) >> bits


cdef inline int magnitude(int value) noexcept nogil:
    return -value if value < 0 else value
