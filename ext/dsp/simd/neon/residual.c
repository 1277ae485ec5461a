/* NEON twins of ext/dsp/plain/residual.pxi. */
#include "vectors.h"

enum { STRIP = 16 }; /* the most columns that are transformed together */

/* Rows k and k + 1 of the right-hand matrix. That of the first pass has its rows interleaved in pairs. */
INLINE int16x8x2_t two_rows(const int16_t *matrix, intptr_t k, int x, int first_pass, int span)
{
    if (!first_pass)
        return (int16x8x2_t){{load_row(matrix + k * STRIP + x, span), load_row(matrix + (k + 1) * STRIP + x, span)}};
    const int16_t *p = matrix + k * MAX_SIDE + 2 * x;
    return vuzpq_s16(vld1q_s16(p), vld1q_s16(p + (span == 8 ? 8 : 0)));
}

/* A tile of left · right, with all its sums in registers. The first pass wraps its results to 16 bits, and the
 * second saturates them. */
INLINE void multiply_tile(sample *to, const int16_t *left, const int16_t *right, intptr_t depth, int shift, int rows,
                          int columns, int first_pass)
{
    const int to_stride = first_pass ? STRIP : STRIDE, left_stride = first_pass ? STRIDE : MAX_SIDE;
    const int span = columns == 4 ? 4 : 8, vectors = columns / span;
    wide sums[4][STRIP / 8];
    UNROLLED for (int y = 0; y < rows; y++)
        UNROLLED for (int i = 0; i < vectors; i++)
            sums[y][i] = all_wide(1 << shift >> 1);
    intptr_t k = 0;
    do {
        UNROLLED for (int i = 0; i < vectors; i++) {
            const int16x8x2_t both = two_rows(right, k, 8 * i, first_pass, span);
            UNROLLED for (int y = 0; y < rows; y++) {
                const vec factors = pair(left + y * left_stride + k);
                ADD_TIMES_LANE(sums[y][i], both.val[0], factors, 0);
                ADD_TIMES_LANE(sums[y][i], both.val[1], factors, 1);
            }
        }
    } while ((k += 2) < depth);
    UNROLLED for (int y = 0; y < rows; y++)
        UNROLLED for (int i = 0; i < vectors; i++) {
            const int32x4_t low = vshlq_s32(sums[y][i].low, vdupq_n_s32(-shift));
            const int32x4_t high = vshlq_s32(sums[y][i].high, vdupq_n_s32(-shift));
            const int16x4_t half = first_pass ? vmovn_s32(low) : vqmovn_s32(low);
            if (span == 4)
                vst1_s16(to + y * to_stride, half);
            else
                vst1q_s16(to + y * to_stride + 8 * i,
                          first_pass ? vmovn_high_s32(half, high) : vqmovn_high_s32(half, high));
        }
}

INLINE void transform_strip(sample *to, const sample *from, const int16_t *across, const int16_t *down, int in_w,
                            int in_h, int out_h, int shift_across, int shift_down, int columns)
{
    sample middle[MAX_SIDE * STRIP];
    intptr_t y;
    for (y = 0; y + 4 <= in_h; y += 4)
        multiply_tile(middle + y * STRIP, from + y * STRIDE, across, in_w, shift_across, 4, columns, 1);
    if (y < in_h)
        multiply_tile(middle + y * STRIP, from + y * STRIDE, across, in_w, shift_across, 2, columns, 1);
    for (y = 0; y < out_h; y += 4)
        multiply_tile(to + y * STRIDE, down + y * MAX_SIDE, middle, in_h, shift_down, 4, columns, 0);
}

static void transform(sample *to, const sample *from, const int16_t *across, const int16_t *down, int in_w, int in_h,
                      int out_w, int out_h, int shift_across, int shift_down)
{
    if (out_w == 4)
        transform_strip(to, from, across, down, in_w, in_h, out_h, shift_across, shift_down, 4);
    else if (out_w == 8)
        transform_strip(to, from, across, down, in_w, in_h, out_h, shift_across, shift_down, 8);
    else
        for (intptr_t x = 0; x < out_w; x += STRIP)
            transform_strip(to + x, from, across + 2 * x, down, in_w, in_h, out_h, shift_across, shift_down, STRIP);
}

static int last_above(const sample *coefficients, const int16_t *ranks, int w, int h, int threshold)
{
    vec last = vdupq_n_s16(0);
    EACH_VECTOR(w, h,
        uint16x8_t large = vcgtq_s16(vabsq_s16(GET(coefficients, STRIDE)), vdupq_n_s16(threshold));
        last = vmaxq_s16(last, vandq_s16(vreinterpretq_s16_u16(large), vld1q_s16(ranks + y * w + x))));
    return vmaxvq_s16(last);
}

INLINE int32x4_t log_of(int32x4_t v) { return vshrq_n_s32(vreinterpretq_s32_f32(vcvtq_f32_s32(v)), 23 - LOG_BITS); }

static void excess(int32_t *sums, const sample *coefficients, const int16_t *floors, int w, int h, int scale)
{
    int32x4_t energies = vdupq_n_s32(0), logs = energies;
    EACH_VECTOR(w, h,
        vec floor = vqrdmulhq_n_s16(vld1q_s16(floors + y * w + x), scale);
        vec size = vmaxq_s16(vabsq_s16(GET(coefficients, STRIDE)), floor);
        int32x4_t floor_energy = add_pairs(multiply(floor, floor)), energy = add_pairs(multiply(size, size));
        energies = vaddq_s32(energies, vsubq_s32(energy, floor_energy));
        logs = vaddq_s32(logs, vsubq_s32(log_of(energy), log_of(floor_energy))));
    sums[0] = vaddvq_s32(energies);
    sums[1] = vaddvq_s32(logs);
}

static void install_residual(Kernels *table)
{
    table->transform = transform;
    table->last_above = last_above;
    table->excess = excess;
}
