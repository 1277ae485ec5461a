/* NEON twins of ext/dsp/plain/blocks.pxi. */
#include "vectors.h"

static void copy(sample *to, int to_stride, const sample *a, int a_stride, int w, int h)
{
    EACH_VECTOR(w, h,
        if (w >= 16) {
            AHEAD(a, a_stride);
            AHEAD(to, to_stride);
        }
        PUT(to, to_stride, GET(a, a_stride)));
}

static void subtract(sample *to, const sample *a, int a_stride, const sample *b, int w, int h)
{
    EACH_VECTOR(w, h, PUT(to, STRIDE, vsubq_s16(GET(a, a_stride), GET(b, STRIDE))));
}

static void add(sample *to, int to_stride, const sample *a, int a_stride, const sample *b, int w, int h)
{
    EACH_VECTOR(w, h, PUT(to, to_stride, clip_sample(vqaddq_s16(GET(a, a_stride), GET(b, STRIDE)))));
}

static void average(sample *to, int to_stride, const sample *a, const sample *b, int w, int h)
{
    EACH_VECTOR(w, h,
        vec both = vqaddq_s16(GET(a, STRIDE), GET(b, STRIDE)); /* a sum that saturates is clipped anyway */
        AHEAD(to, to_stride);
        PUT(to, to_stride, clip_sample(vrshrq_n_s16(both, FINE_BITS + 1))));
}

static void blend(sample *to, int to_stride, const sample *b, const sample *mask, int mask_stride, int w, int h)
{
    /* vqrdmulh is round_shift(a * b, 15). Both factors are negated, as a whole share then just fits 16 bits. */
    EACH_VECTOR(w, h,
        vec ours = GET(to, to_stride);
        vec share = vmulq_n_s16(GET(mask, mask_stride), -(1 << (15 - MASK_BITS)));
        PUT(to, to_stride, vaddq_s16(ours, vqrdmulhq_s16(vsubq_s16(ours, GET(b, STRIDE)), share))));
}

/* In squares of 8x8 or 4x4. */
INLINE void transpose_by(sample *to, intptr_t to_stride, const sample *a, intptr_t a_stride, int w, int h, int side)
{
    for (intptr_t y = 0; y < h; y += side)
        for (intptr_t x = 0; x < w; x += side) {
            vec rows[8];
            UNROLLED for (int i = 0; i < side; i++)
                rows[i] = load_row(a + (y + i) * a_stride + x, side);
            UNROLLED for (int gap = 1; gap < side; gap *= 2)
                columns_to_rows(rows, side, gap);
            UNROLLED for (int i = 0; i < side; i++)
                store_row(to + (x + i) * to_stride + y, side, rows[i]);
        }
}

static void transpose(sample *to, int to_stride, const sample *a, int a_stride, int w, int h)
{
    if (w >= 8 && h >= 8)
        transpose_by(to, to_stride, a, a_stride, w, h, 8);
    else
        transpose_by(to, to_stride, a, a_stride, w, h, 4);
}

static void narrow(uint8_t *to, const sample *row, int count)
{
    intptr_t x = 0;
    for (; x + 16 <= count; x += 16)
        vst1q_u8(to + x, vqrshrun_high_n_s16(vqrshrun_n_s16(vld1q_s16(row + x), 2), vld1q_s16(row + x + 8), 2));
    for (; x < count; x++)
        to[x] = row[x] < PEAK - 1 ? (row[x] + 2) >> 2 : 255;
}

static void install_blocks(Kernels *table)
{
    table->copy = copy;
    table->subtract = subtract;
    table->add = add;
    table->average = average;
    table->blend = blend;
    table->transpose = transpose;
    table->narrow = narrow;
}
