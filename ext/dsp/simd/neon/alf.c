/* NEON twins of ext/dsp/plain/alf.pxi. */
#include "vectors.h"

/* A block's class looks at 8x8 samples around it, which are four cells of a grid that is moved by 2 each way.
 * These are the bends in a row of such cells, by direction. */
typedef int32_t Bends[4][MAX_SIDE / 4 + 2];

/* Of two cells side by side. */
INLINE void sum_bends(Bends bends, intptr_t column, const sample *p, intptr_t stride)
{
    const intptr_t steps[4] = {1, stride, stride + 1, stride - 1};
    vec totals[4] = {0};
    UNROLLED for (int y = 0; y < 4; y++, p += stride) {
        const vec twice = vshlq_n_s16(vld1q_s16(p), 1);
        UNROLLED for (int d = 0; d < 4; d++)
            totals[d] = vabaq_s16(totals[d], twice, vaddq_s16(vld1q_s16(p - steps[d]), vld1q_s16(p + steps[d])));
    }
    UNROLLED for (int d = 0; d < 4; d += 2) {
        const int32x4_t cells = vpaddlq_s16(vpaddq_s16(totals[d], totals[d + 1]));
        vst1_s32(bends[d] + column, vget_low_s32(cells));
        vst1_s32(bends[d + 1] + column, vget_high_s32(cells));
    }
}

/* Add `amount` where the condition holds. */
INLINE uint32x4_t add_if(uint32x4_t sum, uint32x4_t condition, int amount)
{
    return vaddq_u32(sum, vandq_u32(condition, vdupq_n_u32(amount)));
}

INLINE uint32x4_t four_classes(Bends upper, Bends lower, intptr_t column)
{
    int32x4_t bends[4];
    UNROLLED for (int d = 0; d < 4; d++) {
        const int32x4_t left = vaddq_s32(vld1q_s32(upper[d] + column), vld1q_s32(lower[d] + column));
        const int32x4_t right = vaddq_s32(vld1q_s32(upper[d] + column + 1), vld1q_s32(lower[d] + column + 1));
        bends[d] = vshrq_n_s32(vaddq_s32(left, right), 2);
    }
    const int32x4_t axis_high = vmaxq_s32(bends[0], bends[1]), axis_low = vminq_s32(bends[0], bends[1]);
    const int32x4_t slant_high = vmaxq_s32(bends[2], bends[3]), slant_low = vminq_s32(bends[2], bends[3]);
    const uint32x4_t slanted = vcgtq_s32(vmulq_s32(slant_high, axis_low), vmulq_s32(axis_high, slant_low));
    const int32x4_t high = vbslq_s32(slanted, slant_high, axis_high), low = vbslq_s32(slanted, slant_low, axis_low);
    uint32x4_t texture = add_if(add_if(vdupq_n_u32(5), vcgtq_s32(high, vmulq_n_s32(low, 4)), 5), slanted, 10);
    texture = vandq_u32(texture, vcgtq_s32(vmulq_n_s32(high, 4), vmulq_n_s32(low, 7)));
    UNROLLED for (int i = 0, limit = CALM_ACTIVITY; i < 4; i++, limit = limit * 11 / 4)
        texture = add_if(texture, vcgtq_s32(vaddq_s32(bends[0], bends[1]), vdupq_n_s32(limit)), 1);
    return add_if(add_if(vshlq_n_u32(texture, 2), vcgtq_s32(bends[0], bends[1]), 1), vcgtq_s32(bends[2], bends[3]), 2);
}

static void alf_classify(uint8_t *classes, const sample *plane, int stride, int w, int h)
{
    Bends bends[MAX_SIDE / 4 + 1];
    for (intptr_t row = 0; row <= h / 4; row++)
        for (intptr_t column = 0; column <= w / 4; column += 2)
            sum_bends(bends[row], column, plane + (4 * row - 2) * stride + 4 * column - 2, stride);
    for (intptr_t row = 0; row < h / 4; row++)
        for (intptr_t column = 0; column < w / 4; column += 4) {
            const uint16x4_t words = vmovn_u32(four_classes(bends[row], bends[row + 1], column));
            const uint32_t bytes = vget_lane_u32(vreinterpret_u32_u8(vmovn_u16(vcombine_u16(words, words))), 0);
            memcpy(classes + row * 16 + column, &bytes, sizeof bytes);
        }
}

/* The taps fall in three groups, each with its plane and its limit. */
enum { TAP_GROUPS = 3 };
static const int FIRST_TAP[TAP_GROUPS + 1] = {0, ALF_NEAR_TAPS, ALF_TAPS / 2, ALF_TAPS};

/* A row of two blocks, as a group of taps sees it. Clipping a neighbour to the centre's bounds takes fewer
 * steps than clipping its difference. */
typedef struct {
    const sample *at;
    vec low, high, twice;
} Centres;

INLINE void find_centres(Centres rows[4], const AlfTaps *taps, int group, intptr_t offset)
{
    const sample *p = (FIRST_TAP[group] < ALF_TAPS / 2 ? taps->plane : taps->guide) + offset;
    const vec limit = vdupq_n_s16(taps->limits[group]);
    UNROLLED for (int y = 0; y < 4; y++, p += taps->stride) {
        const vec centre = vld1q_s16(p);
        rows[y] = (Centres){p, vsubq_s16(centre, limit), vaddq_s16(centre, limit), vaddq_s16(centre, centre)};
    }
}

INLINE vec feature(const Centres *row, intptr_t offset)
{
    const vec after = clip_between(vld1q_s16(row->at + offset), row->low, row->high);
    const vec before = clip_between(vld1q_s16(row->at - offset), row->low, row->high);
    return vsubq_s16(vaddq_s16(after, before), row->twice);
}

static void alf_filter(sample *to, const AlfTaps *taps, int offset, const int16_t *const *filters, int blocks)
{
    for (intptr_t block = 0, at = offset; block < blocks; block += 2, at += 8) {
        wide sums[4] = {0};
        UNROLLED for (int group = 0; group < TAP_GROUPS; group++) {
            Centres rows[4];
            find_centres(rows, taps, group, at);
#pragma GCC unroll 1 /* or the registers run out */
            for (intptr_t t = FIRST_TAP[group]; t < FIRST_TAP[group + 1]; t++)
                UNROLLED for (int y = 0; y < 4; y++) {
                    const vec value = feature(rows + y, taps->offsets[t]);
                    sums[y].low = vmlal_n_s16(sums[y].low, vget_low_s16(value), filters[block][t]);
                    sums[y].high = vmlal_high_n_s16(sums[y].high, value, filters[block + 1][t]);
                }
        }
        const sample *centre = taps->plane + at;
        const intptr_t stride = taps->stride;
        UNROLLED for (int y = 0; y < 4; y++) {
            const vec change = vqrshrn_high_n_s32(vqrshrn_n_s32(sums[y].low, ALF_BITS), sums[y].high, ALF_BITS);
            __builtin_prefetch(to + at + y * stride + MAX_SIDE);
            vst1q_s16(to + at + y * stride, clip_sample(vqaddq_s16(vld1q_s16(centre + y * stride), change)));
        }
    }
}

enum { BLOCK_FEATURES = (ALF_TAPS + 1) * 16 };

/* Four rows of 8 become two blocks of 4x4. */
INLINE void store_blocks(sample *to, vec rows[4])
{
    UNROLLED for (int y = 0; y < 4; y += 2) {
        trade_lanes(rows + y, rows + y + 1, 4);
        vst1q_s16(to + 4 * y, rows[y]);
        vst1q_s16(to + 4 * y + BLOCK_FEATURES, rows[y + 1]);
    }
}

static void alf_features(sample *to, const AlfTaps *taps, int offset, const sample *source)
{
    for (intptr_t block = 0, at = offset; block < 4; block += 2, at += 8, to += 2 * BLOCK_FEATURES) {
        vec values[4];
        UNROLLED for (int group = 0; group < TAP_GROUPS; group++) {
            Centres rows[4];
            find_centres(rows, taps, group, at);
            for (intptr_t t = FIRST_TAP[group]; t < FIRST_TAP[group + 1]; t++) {
                UNROLLED for (int y = 0; y < 4; y++)
                    values[y] = feature(rows + y, taps->offsets[t]);
                store_blocks(to + 16 * t, values);
            }
        }
        UNROLLED for (intptr_t y = 0, row = at; y < 4; y++, row += taps->stride)
            values[y] = vsubq_s16(vld1q_s16(source + row), vld1q_s16(taps->plane + row));
        store_blocks(to + 16 * ALF_TAPS, values);
    }
}

static void alf_correlate(int32_t *sums, const sample *features, const uint8_t *order)
{
    vec even[ALF_TAPS + 1], odd[ALF_TAPS + 1]; /* neighbouring values share a sum */
    UNROLLED for (int i = 0; i <= ALF_TAPS; i++) {
        const int16x8x2_t values = vld2q_s16(features + 16 * order[i]);
        even[i] = values.val[0];
        odd[i] = values.val[1];
        UNROLLED for (int j = 0; j <= i; j++, sums += 8) {
            wide sum = {vld1q_s32(sums), vld1q_s32(sums + 4)};
            sum = multiply_add(multiply_add(sum, even[i], even[j]), odd[i], odd[j]);
            vst1q_s32(sums, sum.low);
            vst1q_s32(sums + 4, sum.high);
        }
    }
}

static void install_alf(Kernels *table)
{
    table->alf_classify = alf_classify;
    table->alf_filter = alf_filter;
    table->alf_features = alf_features;
    table->alf_correlate = alf_correlate;
}
