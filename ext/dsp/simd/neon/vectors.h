/* Eight samples of a block as one vector: a part of a row, or two rows of 4. `span` is how many of them
 * come from one row. It is always a constant, so each kernel is written once for all widths. */
#ifndef SMV_NEON_VECTORS_H
#define SMV_NEON_VECTORS_H

#include <arm_neon.h>

#include "dsp/simd/kernels.h"

#define INLINE static inline __attribute__((always_inline))
/* Before a short loop over an array of vectors: only if it is unrolled can they stay in registers. */
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

typedef int16x8_t vec;

INLINE vec halves(const sample *low, const sample *high) { return vcombine_s16(vld1_s16(low), vld1_s16(high)); }

INLINE vec load(const sample *p, intptr_t stride, int span) { return span == 8 ? vld1q_s16(p) : halves(p, p + stride); }

INLINE void store(sample *p, intptr_t stride, int span, vec v)
{
    if (span == 8) {
        vst1q_s16(p, v);
    } else {
        vst1_s16(p, vget_low_s16(v));
        vst1_s16(p + stride, vget_high_s16(v));
    }
}

/* Two neighbouring values, four times over. */
INLINE vec pair(const int16_t *p)
{
    int32_t both;
    memcpy(&both, p, sizeof both);
    return vreinterpretq_s16_s32(vdupq_n_s32(both));
}

/* The first of the values all over the vector's first row, and the next over its second. */
INLINE vec per_row(const int16_t *values, int span)
{
    return span == 8 ? vld1q_dup_s16(values) : vcombine_s16(vld1_dup_s16(values), vld1_dup_s16(values + 1));
}

/* Run the statements for every vector of a w by h block, with x, y and span in scope. */
#define EACH_VECTOR(w, h, ...)                                          \
    do {                                                                \
        if ((w) >= 16) {                                                \
            enum { span = 8 };                                          \
            for (intptr_t y = 0; y < (h); y++)                          \
                for (intptr_t start = 0; start < (w); start += 16) {    \
                    { const intptr_t x = start; __VA_ARGS__; }          \
                    { const intptr_t x = start + 8; __VA_ARGS__; }      \
                }                                                       \
        } else if ((w) == 8) {                                          \
            enum { span = 8, x = 0 };                                   \
            for (intptr_t y = 0; y < (h); y++) { __VA_ARGS__; }         \
        } else {                                                        \
            enum { span = 4, x = 0 };                                   \
            for (intptr_t y = 0; y < (h); y += 2) { __VA_ARGS__; }      \
        }                                                               \
    } while (0)
#define GET(p, stride) load((p) + y * (stride) + x, stride, span)
#define PUT(p, stride, v) store((p) + y * (stride) + x, stride, span, v)

/* Ask early for what the block to the right will read or write, as in avx2/vectors.h. */
INLINE void prefetch_right(const sample *p) { __builtin_prefetch(p + MAX_SIDE + 16); }
#define AHEAD(p, stride) (x % 16 ? (void)0 : prefetch_right((p) + y * (stride) + x))

INLINE vec clip_between(vec v, vec low, vec high) { return vminq_s16(vmaxq_s16(v, low), high); }
INLINE vec clip_within(vec v, vec limit) { return clip_between(v, vnegq_s16(limit), limit); }
INLINE vec clip_sample(vec v) { return clip_between(v, vdupq_n_s16(0), vdupq_n_s16(PEAK)); }

/* Eight sums of 32 bits. */
typedef struct {
    int32x4_t low, high;
} wide;

INLINE wide all_wide(int value) { return (wide){vdupq_n_s32(value), vdupq_n_s32(value)}; }
INLINE wide multiply(vec a, vec b) { return (wide){vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b)}; }

INLINE wide multiply_add(wide sum, vec a, vec b)
{
    return (wide){vmlal_s16(sum.low, vget_low_s16(a), vget_low_s16(b)), vmlal_high_s16(sum.high, a, b)};
}

/* Add `v` times one lane of `factors`. A macro, because the lane is a part of the instruction. */
#define ADD_TIMES_LANE(sum, v, factors, lane)                                        \
    ((sum).low = vmlal_laneq_s16((sum).low, vget_low_s16(v), factors, lane),         \
     (sum).high = vmlal_high_laneq_s16((sum).high, v, factors, lane))

INLINE int32x4_t add_pairs(wide sums) { return vpaddq_s32(sums.low, sums.high); }

/* Filters and transforms widen each half of a vector by itself, and gain nothing from a second row in it.
 * They keep a row of 4 in the low half, and the compiler drops the work on the high one. */
INLINE vec low_only(int16x4_t low) { return vcombine_s16(low, vdup_n_s16(0)); }
INLINE vec load_row(const sample *p, int span) { return span == 8 ? vld1q_s16(p) : low_only(vld1_s16(p)); }

INLINE void store_row(sample *p, int span, vec v)
{
    if (span == 8)
        vst1q_s16(p, v);
    else
        vst1_s16(p, vget_low_s16(v));
}

/* round_shift, to 16 bits. */
#define NARROW(sum, bits, span)                                                          \
    ((span) == 8 ? vrshrn_high_n_s32(vrshrn_n_s32((sum).low, bits), (sum).high, bits)    \
                 : low_only(vrshrn_n_s32((sum).low, bits)))

/* Swap the odd lanes of `a` with the even lanes of `b`, for lanes of 1, 2 or 4 samples. */
INLINE void trade_lanes(vec *a, vec *b, int samples)
{
    const vec u = *a, v = *b;
    if (samples == 1) {
        *a = vtrn1q_s16(u, v);
        *b = vtrn2q_s16(u, v);
    } else if (samples == 2) {
        *a = vreinterpretq_s16_s32(vtrn1q_s32(vreinterpretq_s32_s16(u), vreinterpretq_s32_s16(v)));
        *b = vreinterpretq_s16_s32(vtrn2q_s32(vreinterpretq_s32_s16(u), vreinterpretq_s32_s16(v)));
    } else {
        *a = vreinterpretq_s16_s64(vtrn1q_s64(vreinterpretq_s64_s16(u), vreinterpretq_s64_s16(v)));
        *b = vreinterpretq_s16_s64(vtrn2q_s64(vreinterpretq_s64_s16(u), vreinterpretq_s64_s16(v)));
    }
}

/* One step of a transposition: samples that were `gap` columns apart end up `gap` rows apart. */
INLINE void columns_to_rows(vec *rows, int count, int gap)
{
    UNROLLED for (int i = 0; i < count; i++)
        if (!(i & gap))
            trade_lanes(rows + i, rows + i + gap, gap);
}

INLINE void transpose8(vec rows[8])
{
    columns_to_rows(rows, 8, 1);
    columns_to_rows(rows, 8, 2);
    columns_to_rows(rows, 8, 4);
}

#endif
