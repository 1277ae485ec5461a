/* The NEON twin of ext/dsp/plain/bdof.pxi. A vector holds a row of two cells of 4x4, so cells go in pairs. */
#include "vectors.h"

enum { XX, XY, YY, XE, YE, SUMS };
enum { PADDED_CELLS = MAX_SIDE / 4 + 2 }; /* with a cell of zeros on each side */

typedef int32_t CellRow[SUMS][PADDED_CELLS];

INLINE vec slope(const sample *p, int step) { return vsubq_s16(vld1q_s16(p + step), vld1q_s16(p - step)); }

/* Store a vector of a block's row, and repeat it beyond whichever of the block's edges it touches. */
INLINE void store_padded(sample *block, intptr_t x, intptr_t y, int w, int h, vec v)
{
    sample *p = block + y * STRIDE + x;
    vst1q_s16(p, v);
    if (y == 0)
        vst1q_s16(p - STRIDE, v);
    if (y == h - 1)
        vst1q_s16(p + STRIDE, v);
    if (x == 0)
        vst1q_lane_s16(p - 1, v, 0);
    if (x == w - 8)
        vst1q_lane_s16(p + 8, v, 7);
}

INLINE void sum_cells(CellRow row, intptr_t column, const sample *mean, const sample *gap)
{
    wide s[SUMS] = {0};
    UNROLLED for (int y = 0; y < 4; y++, mean += STRIDE, gap += STRIDE) {
        vec gx = slope(mean, 1), gy = slope(mean, STRIDE), error = vshrq_n_s16(vld1q_s16(gap), 2);
        s[XX] = multiply_add(s[XX], gx, gx);
        s[XY] = multiply_add(s[XY], gx, gy);
        s[YY] = multiply_add(s[YY], gy, gy);
        s[XE] = multiply_add(s[XE], gx, error);
        s[YE] = multiply_add(s[YE], gy, error);
    }
    UNROLLED for (int i = 0; i < SUMS; i++) {
        int32x4_t pairs = add_pairs(s[i]);
        vst1_s32(row[i] + column, vshr_n_s32(vget_low_s32(vpaddq_s32(pairs, pairs)), BDOF_SUM_BITS));
    }
}

/* One of the sums of both cells under the window [1 2 1], down and then across. */
INLINE float64x2_t window_sum(CellRow *row, int which, intptr_t column)
{
    int32x4_t own = vld1q_s32(row[0][which] + column - 1);
    int32x4_t sum = vaddq_s32(vld1q_s32(row[-1][which] + column - 1), vld1q_s32(row[1][which] + column - 1));
    sum = vmlaq_n_s32(sum, own, 2);
    sum = vaddq_s32(sum, vextq_s32(sum, sum, 1)); /* [1 1] twice is [1 2 1] */
    return vcvtq_f64_s64(vmovl_s32(vget_low_s32(vaddq_s32(sum, vextq_s32(sum, sum, 1)))));
}

/* Doubles hold these integers exactly, and the quotient's error is too small to change its whole part. */
INLINE float64x2_t flow_component(float64x2_t right_side, float64x2_t cross, float64x2_t other, float64x2_t diagonal)
{
    float64x2_t quotient = vrndq_f64(vdivq_f64(vsubq_f64(right_side, vmulq_f64(cross, other)), diagonal));
    return vminq_f64(vmaxq_f64(quotient, vdupq_n_f64(-BDOF_LIMIT)), vdupq_n_f64(BDOF_LIMIT));
}

/* Each cell's component in its four lanes, scaled so that vqrdmulh shifts a product by BDOF_BITS + 1. */
INLINE vec flow_factors(float64x2_t component)
{
    int16x4_t both = vreinterpret_s16_s32(vmovn_s64(vcvtq_n_s64_f64(component, 14 - BDOF_BITS)));
    return vcombine_s16(vdup_lane_s16(both, 0), vdup_lane_s16(both, 2));
}

INLINE void solve_flows(vec *flow_x, vec *flow_y, CellRow *row, intptr_t column, int damping)
{
    const float64x2_t xx = vaddq_f64(window_sum(row, XX, column), vdupq_n_f64(damping));
    const float64x2_t yy = vaddq_f64(window_sum(row, YY, column), vdupq_n_f64(damping));
    const float64x2_t xe = vmulq_n_f64(window_sum(row, XE, column), 1 << BDOF_BITS);
    const float64x2_t ye = vmulq_n_f64(window_sum(row, YE, column), 1 << BDOF_BITS);
    const float64x2_t xy = window_sum(row, XY, column);
    const float64x2_t first_vx = flow_component(xe, xy, vdupq_n_f64(0), vaddq_f64(xx, xx));
    const float64x2_t vy = flow_component(ye, xy, first_vx, yy);
    *flow_x = flow_factors(flow_component(xe, xy, vy, xx));
    *flow_y = flow_factors(vy);
}

static void bdof(sample *to, int to_stride, const sample *a, const sample *b, int w, int h, int damping)
{
    sample room[2][(MAX_SIDE + 2) * STRIDE];
    sample *mean = room[0] + STRIDE + 8, *gap = room[1] + STRIDE + 8;
    CellRow cells[PADDED_CELLS];
    for (intptr_t y = 0; y < h; y++)
        for (intptr_t x = 0; x < w; x += 8) {
            vec first = vld1q_s16(a + y * STRIDE + x), second = vld1q_s16(b + y * STRIDE + x);
            store_padded(mean, x, y, w, h, vshrq_n_s16(vqaddq_s16(first, second), 3));
            store_padded(gap, x, y, w, h, vsubq_s16(second, first));
        }
    memset(cells, 0, (h / 4 + 2) * sizeof(CellRow));
    for (intptr_t y = 0, row = 1; y < h; y += 4, row++)
        for (intptr_t x = 0, column = 1; x < w; x += 8, column += 2)
            sum_cells(cells[row], column, mean + y * STRIDE + x, gap + y * STRIDE + x);
    for (intptr_t y = 0, row = 1; y < h; y += 4, row++)
        for (intptr_t x = 0, column = 1; x < w; x += 8, column += 2) {
            vec vx, vy;
            solve_flows(&vx, &vy, cells + row, column, damping);
            UNROLLED for (int i = 0; i < 4; i++) {
                const intptr_t at = (y + i) * STRIDE + x;
                vec change = vaddq_s16(vqrdmulhq_s16(slope(gap + at, 1), vx),
                                       vqrdmulhq_s16(slope(gap + at, STRIDE), vy));
                vec sum = vqsubq_s16(vqaddq_s16(vld1q_s16(a + at), vld1q_s16(b + at)), change);
                vst1q_s16(to + (y + i) * to_stride + x, clip_sample(vrshrq_n_s16(sum, FINE_BITS + 1)));
            }
        }
}

static void install_bdof(Kernels *table) { table->bdof = bdof; }
