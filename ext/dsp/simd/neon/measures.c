/* NEON twins of ext/dsp/plain/measures.pxi. */
#include "vectors.h"

/* Add the eight products to four sums. Those of a whole block of 10-bit differences fit. */
INLINE int32x4_t add_products(int32x4_t sum, vec a, vec b)
{
    return vmlal_high_s16(vmlal_s16(sum, vget_low_s16(a), vget_low_s16(b)), a, b);
}

static int sad(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    int32x4_t sum = vdupq_n_s32(0);
    EACH_VECTOR(w, h, sum = vpadalq_s16(sum, vabdq_s16(GET(a, a_stride), GET(b, b_stride))));
    return vaddvq_s32(sum);
}

static int64_t sse(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    wide sum = all_wide(0);
    EACH_VECTOR(w, h,
        vec error = vsubq_s16(GET(a, a_stride), GET(b, b_stride));
        sum = multiply_add(sum, error, error));
    return vaddlvq_s32(sum.low) + vaddlvq_s32(sum.high);
}

INLINE void butterflies(vec *rows, int count, int gap)
{
    UNROLLED for (int i = 0; i < count; i++)
        if (!(i & gap)) {
            vec upper = rows[i], lower = rows[i + gap];
            rows[i] = vaddq_s16(upper, lower);
            rows[i + gap] = vsubq_s16(upper, lower);
        }
}

/* Add half the magnitudes of the Hadamard transform of one block of 8x8, or of two of 4x4 side by side.
 * Columns are turned into rows step by step, so that every butterfly is between whole vectors. */
INLINE int32x4_t add_hadamard(int32x4_t sum, vec *rows, int side)
{
    const int last = side / 2;
    UNROLLED for (int gap = 1; gap <= last; gap *= 2)
        butterflies(rows, side, gap);
    UNROLLED for (int gap = 1; gap <= last; gap *= 2) {
        columns_to_rows(rows, side, gap);
        if (gap < last)
            butterflies(rows, side, gap);
    }
    /* The last butterfly would overflow; but |a + b| + |a - b| = 2 max(|a|, |b|). */
    UNROLLED for (int i = 0; i < last; i++)
        sum = vpadalq_s16(sum, vmaxq_s16(vabsq_s16(rows[i]), vabsq_s16(rows[i + last])));
    return sum;
}

INLINE int32x4_t add_hadamard8(int32x4_t sum, const sample *a, intptr_t a_stride, const sample *b, intptr_t b_stride)
{
    vec rows[8];
    UNROLLED for (int i = 0; i < 8; i++)
        rows[i] = vsubq_s16(vld1q_s16(a + i * a_stride), vld1q_s16(b + i * b_stride));
    return add_hadamard(sum, rows, 8);
}

/* Two blocks of 4x4: side by side for a span of 8, or else the second `below` rows under the first. */
INLINE int32x4_t add_hadamard4(int32x4_t sum, const sample *a, intptr_t a_stride, const sample *b, intptr_t b_stride,
                               int span, int below)
{
    vec rows[4];
    UNROLLED for (int i = 0; i < 4; i++)
        rows[i] = vsubq_s16(load(a + i * a_stride, below * a_stride, span),
                            load(b + i * b_stride, below * b_stride, span));
    return add_hadamard(sum, rows, 4);
}

static int satd(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    int32x4_t sum = vdupq_n_s32(0);
    if (w >= 8 && h >= 8) {
        for (intptr_t y = 0; y < h; y += 8)
            for (intptr_t x = 0; x < w; x += 8)
                sum = add_hadamard8(sum, a + y * a_stride + x, a_stride, b + y * b_stride + x, b_stride);
        return vaddvq_s32(sum) >> 1;
    }
    if (w == 4 && h == 4) /* the one block fills both halves, and counts twice */
        return vaddvq_s32(add_hadamard4(sum, a, a_stride, b, b_stride, 4, 0)) >> 1;
    if (w == 4)
        for (intptr_t y = 0; y < h; y += 8)
            sum = add_hadamard4(sum, a + y * a_stride, a_stride, b + y * b_stride, b_stride, 4, 4);
    else
        for (intptr_t x = 0; x < w; x += 8)
            sum = add_hadamard4(sum, a + x, a_stride, b + x, b_stride, 8, 0);
    return vaddvq_s32(sum);
}

static int satd_cells(uint16_t *sums, const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    int total = 0;
    for (intptr_t y = 0; y < h; y += 8, sums += CELL_ROW)
        for (intptr_t x = 0; x < w; x += 8) {
            const sample *ours = a + y * a_stride + x, *theirs = b + y * b_stride + x;
            int one = vaddvq_s32(add_hadamard8(vdupq_n_s32(0), ours, a_stride, theirs, b_stride)) >> 1;
            total += sums[x >> 3] = one < UINT16_MAX ? one : UINT16_MAX;
        }
    return total;
}

static void cell_errors(int32_t *energies, int32_t *sums, const sample *a, int a_stride, const sample *b, int w, int h)
{
    enum { span = 8 };
    for (intptr_t top = 0; top < h; top += 8, a += 8 * (intptr_t)a_stride, b += 8 * STRIDE)
        for (intptr_t x = 0; x < w; x += 8) {
            int32x4_t energy = vdupq_n_s32(0);
            vec sum = vdupq_n_s16(0);
            UNROLLED for (intptr_t y = 0; y < 8; y++) {
                vec error = vsubq_s16(GET(a, a_stride), GET(b, STRIDE));
                AHEAD(a, a_stride);
                energy = add_products(energy, error, error);
                sum = vaddq_s16(sum, error);
            }
            *energies++ = vaddvq_s32(energy);
            *sums++ = vaddlvq_s16(sum);
        }
}

static void grid_errors(int16_t *sums, const sample *a, int a_stride, const sample *b, int w, int h)
{
    const intptr_t part_w = w >> 3, part_h = h >> 3;
    vec part = vdupq_n_s16(0);
    for (intptr_t x = 0; x < w; x += 8) {
        vec rows[8] = {0};
        for (intptr_t line = 0; line < part_h; line++)
            UNROLLED for (int row = 0; row < 8; row++) {
                const intptr_t y = row * part_h + line;
                rows[row] = vabaq_s16(rows[row], vld1q_s16(a + y * a_stride + x), vld1q_s16(b + y * STRIDE + x));
            }
        transpose8(rows);
        UNROLLED for (int column = 0; column < 8; column++) {
            part = vqaddq_s16(part, rows[column]);
            if (((column + 1) & (part_w - 1)) == 0) { /* the last column of these parts */
                vst1q_s16(sums, part);
                sums += 8;
                part = vdupq_n_s16(0);
            }
        }
    }
}

static void sad_cross(int32_t *sums, const sample *a, const sample *b, int stride)
{
    const intptr_t down = stride, steps[4] = {1, -1, down, -down};
    vec s[4] = {0};
    UNROLLED for (int y = 0; y < 8; y++)
        UNROLLED for (int i = 0; i < 4; i++)
            s[i] = vabaq_s16(s[i], vld1q_s16(a + y * down), vld1q_s16(b + y * down + steps[i]));
    vst1q_s32(sums, vpaddlq_s16(vpaddq_s16(vpaddq_s16(s[0], s[1]), vpaddq_s16(s[2], s[3]))));
}

static void gradients(int64_t *sums, const sample *source, int stride, const sample *guess, int w, int h)
{
    int32x4_t s[6] = {0};
    EACH_VECTOR(w, h,
        vec gx = vsubq_s16(GET(source + 1, stride), GET(source - 1, stride));
        vec gy = vsubq_s16(GET(source + stride, stride), GET(source - stride, stride));
        vec error = vsubq_s16(GET(source, stride), GET(guess, STRIDE));
        s[0] = add_products(s[0], gx, gx);
        s[1] = add_products(s[1], gx, gy);
        s[2] = add_products(s[2], gy, gy);
        s[3] = add_products(s[3], gx, error);
        s[4] = add_products(s[4], gy, error);
        s[5] = add_products(s[5], error, error));
    UNROLLED for (int i = 0; i < 6; i++)
        sums[i] = vaddlvq_s32(s[i]);
}

static void install_measures(Kernels *table)
{
    table->sad = sad;
    table->sse = sse;
    table->satd = satd;
    table->satd_cells = satd_cells;
    table->cell_errors = cell_errors;
    table->grid_errors = grid_errors;
    table->sad_cross = sad_cross;
    table->gradients = gradients;
}
