/* AVX2 twins of ext/dsp/plain/blocks.pxi. */
#include "vectors.h"

AVX2 static void copy(sample *to, int to_stride, const sample *a, int a_stride, int w, int h)
{
    EACH_VECTOR(w, h,
        if ((int)span == 16 && x % 32 == 0) {
            AHEAD(a, a_stride);
            AHEAD(to, to_stride);
        }
        PUT(to, to_stride, GET(a, a_stride));
        __asm__("" ::: "memory") /* not a memcpy call */);
}

AVX2 static void subtract(sample *to, const sample *a, int a_stride, const sample *b, int w, int h)
{
    EACH_VECTOR(w, h, PUT(to, STRIDE, _mm256_sub_epi16(GET(a, a_stride), GET(b, STRIDE))));
}

AVX2 static void add(sample *to, int to_stride, const sample *a, int a_stride, const sample *b, int w, int h)
{
    EACH_VECTOR(w, h, PUT(to, to_stride, clip_sample(_mm256_adds_epi16(GET(a, a_stride), GET(b, STRIDE)))));
}

AVX2 static void average(sample *to, int to_stride, const sample *a, const sample *b, int w, int h)
{
    const vec scale = _mm256_set1_epi16(1 << (14 - FINE_BITS));
    EACH_VECTOR(w, h, AHEAD(to, to_stride); PUT(to, to_stride, clip_sample(
        _mm256_mulhrs_epi16(_mm256_adds_epi16(GET(a, STRIDE), GET(b, STRIDE)), scale))));
}

AVX2 static void blend(sample *to, int to_stride, const sample *b, const sample *mask, int mask_stride, int w, int h)
{
    /* Both factors are negated, as a whole share then just fits 16 bits. */
    const vec scale = _mm256_set1_epi16(-(1 << (15 - MASK_BITS)));
    EACH_VECTOR(w, h,
        vec a = GET(to, to_stride);
        vec change = _mm256_sub_epi16(a, GET(b, STRIDE));
        vec share = _mm256_mullo_epi16(GET(mask, mask_stride), scale);
        PUT(to, to_stride, _mm256_add_epi16(a, _mm256_mulhrs_epi16(change, share))));
}

AVX2 static void transpose(sample *to, int to_stride, const sample *a, int a_stride, int w, int h)
{
    if (w >= 8 && h >= 8) {
        for (intptr_t y = 0; y < h; y += 8)
            for (intptr_t x = 0; x < w; x += 8) {
                vec r[8];
                for (int i = 0; i < 8; i++)
                    r[i] = _mm256_castsi128_si256(load8(a + (y + i) * a_stride + x));
                transpose_halves(r);
                for (int i = 0; i < 8; i++)
                    store8(to + (x + i) * to_stride + y, low_half(r[i]));
            }
        return;
    }
    const vec within = _mm256_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15,
                                        0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    for (intptr_t y = 0; y < h; y += 4)
        for (intptr_t x = 0; x < w; x += 4) {
            vec v = _mm256_shuffle_epi8(load(a + y * a_stride + x, a_stride, 4), within);
            store(to + x * to_stride + y, to_stride, 4,
                  _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
        }
}

AVX2 static void narrow(uint8_t *to, const sample *row, int count)
{
    const __m128i quarter = _mm_set1_epi16(1 << 13);
    intptr_t x = 0;
#pragma GCC unroll 4
    for (; x + 16 <= count; x += 16)
        store8(to + x, _mm_packus_epi16(_mm_mulhrs_epi16(load8(row + x), quarter),
                                        _mm_mulhrs_epi16(load8(row + x + 8), quarter)));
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
