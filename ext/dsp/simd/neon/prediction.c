/* NEON twins of ext/dsp/plain/prediction.pxi. */
#include "vectors.h"

/* The sum of s[k] times lane k of the filter, for 4 or 8 taps. */
INLINE wide convolve(const vec *s, vec filter, int taps)
{
    wide sum = {vmull_laneq_s16(vget_low_s16(s[0]), filter, 0), vmull_high_laneq_s16(s[0], filter, 0)};
    ADD_TIMES_LANE(sum, s[1], filter, 1);
    ADD_TIMES_LANE(sum, s[2], filter, 2);
    ADD_TIMES_LANE(sum, s[3], filter, 3);
    if (taps == 8) {
        ADD_TIMES_LANE(sum, s[4], filter, 4);
        ADD_TIMES_LANE(sum, s[5], filter, 5);
        ADD_TIMES_LANE(sum, s[6], filter, 6);
        ADD_TIMES_LANE(sum, s[7], filter, 7);
    }
    return sum;
}

INLINE wide convolve_across(const sample *p, vec filter, int taps, int span)
{
    vec s[8];
    UNROLLED for (int k = 0; k < taps; k++)
        s[k] = load_row(p + k - (taps / 2 - 1), span);
    return convolve(s, filter, taps);
}

enum { ACROSS = 1, DOWN = 2 };

/* A row of the picture, filtered if ACROSS is among the ways. */
INLINE vec fetch_row(const sample *p, vec across, int ways, int taps, int span)
{
    if (span == 8)
        prefetch_right(p);
    if (!(ways & ACROSS))
        return load_row(p, span);
    wide sum = convolve_across(p, across, taps, span);
    return NARROW(sum, TAP_BITS - FINE_BITS, span);
}

/* One column of vectors, four rows at a time. The rows under the vertical filter stay in registers. */
INLINE void interpolate_column(sample *to, const sample *from, intptr_t stride, int h, vec across, vec down, int ways,
                               int taps, int span)
{
    const int kept = ways & DOWN ? taps - 1 : 0;
    vec rows[7 + 4];
    from -= kept / 2 * stride;
    UNROLLED for (int k = 0; k < kept; k++, from += stride)
        rows[k] = fetch_row(from, across, ways, taps, span);
    for (int y = 0; y < h; y += 4) {
        UNROLLED for (int i = 0; i < 4; i++, from += stride, to += STRIDE) {
            vec out = rows[kept + i] = fetch_row(from, across, ways, taps, span);
            if (ways & DOWN) {
                wide sum = convolve(rows + i, down, taps);
                out = ways & ACROSS ? NARROW(sum, TAP_BITS, span) : NARROW(sum, TAP_BITS - FINE_BITS, span);
            }
            store_row(to, span, out);
        }
        UNROLLED for (int k = 0; k < kept; k++)
            rows[k] = rows[k + 4];
    }
}

INLINE void interpolate_ways(sample *to, const sample *from, intptr_t stride, int w, int h, vec across, vec down,
                             int ways, int taps)
{
    if (w == 4)
        interpolate_column(to, from, stride, h, across, down, ways, taps, 4);
    else
        for (intptr_t x = 0; x < w; x += 8)
            interpolate_column(to + x, from + x, stride, h, across, down, ways, taps, 8);
}

INLINE void interpolate_with(sample *to, const sample *from, intptr_t stride, int w, int h, const int16_t *across,
                             const int16_t *down, int taps)
{
    const vec unused = vdupq_n_s16(0);
    if (across && down)
        interpolate_ways(to, from, stride, w, h, load_row(across, taps), load_row(down, taps), ACROSS | DOWN, taps);
    else if (across)
        interpolate_ways(to, from, stride, w, h, load_row(across, taps), unused, ACROSS, taps);
    else
        interpolate_ways(to, from, stride, w, h, unused, load_row(down, taps), DOWN, taps);
}

static void interpolate(sample *to, const sample *from, int stride, int w, int h, const int16_t *across,
                        const int16_t *down, int taps)
{
    if (!across && !down)
        EACH_VECTOR(w, h, AHEAD(from, stride); PUT(to, STRIDE, vshlq_n_s16(GET(from, stride), FINE_BITS)));
    else if (taps == 8)
        interpolate_with(to, from, stride, w, h, across, down, 8);
    else
        interpolate_with(to, from, stride, w, h, across, down, 4);
}

/* vqrdmulh is round_shift(a * b, 15). */
INLINE vec rough_sum(const vec s[4], int16x4_t weights)
{
    return vaddq_s16(vaddq_s16(vqrdmulhq_lane_s16(s[0], weights, 0), vqrdmulhq_lane_s16(s[1], weights, 1)),
                     vaddq_s16(vqrdmulhq_lane_s16(s[2], weights, 2), vqrdmulhq_lane_s16(s[3], weights, 3)));
}

INLINE vec rough_row(const sample *p, int16x4_t weights)
{
    const vec s[4] = {vld1q_s16(p - 1), vld1q_s16(p), vld1q_s16(p + 1), vld1q_s16(p + 2)};
    prefetch_right(p);
    return vshlq_n_s16(rough_sum(s, weights), FINE_BITS);
}

static void interpolate_roughly(sample *to, const sample *from, int stride, int w, int h, const int16_t *across,
                                const int16_t *down)
{
    const int16x4_t across_weights = vqshl_n_s16(vld1_s16(across), 15 - TAP_BITS);
    const int16x4_t down_weights = vqshl_n_s16(vld1_s16(down), 15 - TAP_BITS);
    for (intptr_t x = 0; x < w; x += 8) {
        const sample *next = from + x - stride;
        vec rows[3 + 4];
        UNROLLED for (int k = 0; k < 3; k++, next += stride)
            rows[k] = rough_row(next, across_weights);
        for (intptr_t y = 0; y < h; y += 4) {
            UNROLLED for (int i = 0; i < 4; i++, next += stride) {
                rows[3 + i] = rough_row(next, across_weights);
                vst1q_s16(to + (y + i) * STRIDE + x, rough_sum(rows + i, down_weights));
            }
            UNROLLED for (int k = 0; k < 3; k++)
                rows[k] = rows[k + 4];
        }
    }
}

/* start + (end - start) * steps / 2^bits, with `rounding` added before the division. The sum fits 16 bits
 * without a sign, so its terms may wrap. */
INLINE uint16x8_t part_way(vec start, vec end, vec steps, int bits, int rounding)
{
    vec sum = vaddq_s16(vshlq_s16(start, vdupq_n_s16(bits)), vdupq_n_s16(rounding));
    return vshlq_u16(vreinterpretq_u16_s16(vmlaq_s16(sum, vsubq_s16(end, start), steps)), vdupq_n_s16(-bits));
}

static void planar(sample *to, int to_stride, const sample *above, const sample *left, const sample *weights, int w,
                   int h, int dc)
{
    static const sample counting[8] = {1, 2, 3, 4, 5, 6, 7, 8};
    const vec far_down = vdupq_n_s16(left[h]), far_across = vdupq_n_s16(above[w]);
    const int log_w = __builtin_ctz(w), log_h = __builtin_ctz(h);
    EACH_VECTOR(w, h,
        vec top = GET(above, 0), side = per_row(left + y, span), v = vdupq_n_s16(dc);
        if (dc < 0) {
            vec row = vaddq_s16(per_row(counting, span), vdupq_n_s16(y));
            vec column = vaddq_s16(load(counting, 0, span), vdupq_n_s16(x));
            v = vreinterpretq_s16_u16(vrhaddq_u16(part_way(top, far_down, row, log_h, h / 2),
                                                  part_way(side, far_across, column, log_w, 0)));
        }
        v = vaddq_s16(v, vqrdmulhq_s16(vsubq_s16(side, v), vshlq_n_s16(GET(weights, 0), 15 - MASK_BITS)));
        vec pull = vmlaq_s16(vdupq_n_s16(31), vsubq_s16(top, v), per_row(weights + y, span));
        PUT(to, to_stride, vsraq_n_s16(v, pull, MASK_BITS)));
}

INLINE void angular_with(sample *to, intptr_t to_stride, const sample *edge, int w, int h, intptr_t angle,
                         const int16_t *filters, int span)
{
    intptr_t position = angle;
    for (int y = 0; y < h; y++, position += angle, to += to_stride) {
        const vec filter = load_row(filters + (position >> 1 & 31) * 4, 4);
        for (intptr_t x = 0; x < w; x += span) {
            wide sum = convolve_across(edge + (position >> ANGLE_BITS) + x, filter, 4, span);
            store_row(to + x, span, clip_sample(NARROW(sum, TAP_BITS, span)));
        }
    }
}

static void angular(sample *to, int to_stride, const sample *edge, int w, int h, int angle, const int16_t *filters)
{
    if (w == 4)
        angular_with(to, to_stride, edge, 4, h, angle, filters, 4);
    else if (w == 8)
        angular_with(to, to_stride, edge, 8, h, angle, filters, 8);
    else
        angular_with(to, to_stride, edge, w, h, angle, filters, 8);
}

/* The eight samples from `place` on. Each has two sums, of the even and of the odd inputs, until the end. */
INLINE vec weighted_sums(const sample *inputs, int count, const int16_t *weights, uintptr_t place)
{
    wide first = all_wide(0), second = first;
    weights += place / 16 * 16 * count + place % 16 * 2;
    for (intptr_t k = 0; k < count; k += 2, weights += 32) {
        first = multiply_add(first, pair(inputs + k), vld1q_s16(weights));
        second = multiply_add(second, pair(inputs + k), vld1q_s16(weights + 8));
    }
    return vqrshrn_high_n_s32(vqrshrn_n_s32(add_pairs(first), WEIGHT_BITS), add_pairs(second), WEIGHT_BITS);
}

static void matrix(sample *to, int to_stride, const sample *inputs, int count, const int16_t *weights, int w, int h)
{
    EACH_VECTOR(w, h, PUT(to, to_stride, clip_sample(weighted_sums(inputs, count, weights, y * w + x))));
}

static void install_prediction(Kernels *table)
{
    table->interpolate = interpolate;
    table->interpolate_roughly = interpolate_roughly;
    table->planar = planar;
    table->angular = angular;
    table->matrix = matrix;
}
