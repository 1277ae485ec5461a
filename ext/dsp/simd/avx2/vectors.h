/* Sixteen samples of a block as one vector: a part of a row, two rows of 8 or four rows of 4.
 * So each kernel is written once for all widths. */
#ifndef SMV_AVX2_VECTORS_H
#define SMV_AVX2_VECTORS_H

#include "dsp/simd/kernels.h"

typedef __m256i vec;

AVX2_INLINE vec load16(const void *p) { return _mm256_loadu_si256((const vec *)p); }
AVX2_INLINE void store16(void *p, vec v) { _mm256_storeu_si256((vec *)p, v); }
AVX2_INLINE __m128i load8(const void *p) { return _mm_loadu_si128((const __m128i *)p); }
AVX2_INLINE void store8(void *p, __m128i v) { _mm_storeu_si128((__m128i *)p, v); }
AVX2_INLINE __m128i low_half(vec v) { return _mm256_castsi256_si128(v); }
AVX2_INLINE __m128i high_half(vec v) { return _mm256_extracti128_si256(v, 1); }
AVX2_INLINE vec halves(const void *low, const void *high) { return _mm256_set_m128i(load8(high), load8(low)); }

/* Two neighbouring 16-bit values in every 32-bit lane, as _mm256_madd_epi16 wants them. */
AVX2_INLINE vec pair(const int16_t *p)
{
    int32_t both;
    memcpy(&both, p, sizeof both);
    return _mm256_set1_epi32(both);
}

AVX2_INLINE vec quad(const int16_t *p)
{
    int64_t all;
    memcpy(&all, p, sizeof all);
    return _mm256_set1_epi64x(all);
}

AVX2_INLINE vec four_quads(const int16_t *a, const int16_t *b, const int16_t *c, const int16_t *d)
{
    return _mm256_blend_epi32(_mm256_blend_epi32(quad(a), quad(b), 0x0C), _mm256_blend_epi32(quad(c), quad(d), 0xC0),
                              0xF0);
}

/* The first of the values in each sample of the vector's first row, the next in its second, and so on. */
AVX2_INLINE vec per_row(const int16_t *values, int span)
{
    const int64_t lane = 0x0100010001000100, next = 0x0202020202020202;
    if (span == 16)
        return _mm256_set1_epi16(values[0]);
    return _mm256_shuffle_epi8(quad(values), _mm256_setr_epi64x(lane, lane + next * (4 / span), lane + next * (8 / span),
                                                                lane + next * (12 / span)));
}

AVX2_INLINE vec load(const sample *p, int stride, int span)
{
    if (span == 16)
        return load16(p);
    if (span == 8)
        return halves(p, p + stride);
    return four_quads(p, p + stride, p + 2 * stride, p + 3 * stride);
}

AVX2_INLINE void store(sample *p, int stride, int span, vec v)
{
    if (span == 16) {
        store16(p, v);
    } else if (span == 8) {
        store8(p, low_half(v));
        store8(p + stride, high_half(v));
    } else {
        _mm_storeu_si64(p, low_half(v));
        _mm_storeu_si64(p + stride, _mm_srli_si128(low_half(v), 8));
        _mm_storeu_si64(p + 2 * stride, high_half(v));
        _mm_storeu_si64(p + 3 * stride, _mm_srli_si128(high_half(v), 8));
    }
}

/* Run the statements for every vector of a w by h block, with x, y and a constant span in scope. */
#define EACH_VECTOR(w, h, ...)                                                  \
    do {                                                                        \
        if ((w) >= 16) {                                                        \
            enum { span = 16 };                                                 \
            for (intptr_t y = 0; y < (h); y++)                                  \
                for (intptr_t x = 0; x < (w); x += 16) { __VA_ARGS__; }         \
        } else if ((w) == 8) {                                                  \
            enum { span = 8, x = 0 };                                           \
            for (intptr_t y = 0; y < (h); y += 2) { __VA_ARGS__; }              \
        } else {                                                                \
            enum { span = 4, x = 0 };                                           \
            for (intptr_t y = 0; y < (h); y += 4) { __VA_ARGS__; }              \
        }                                                                       \
    } while (0)
#define GET(p, stride) load((p) + y * (stride) + x, stride, span)
#define PUT(p, stride, v) store((p) + y * (stride) + x, stride, span, v)

/* Ask early for what the block to the right will read or write. A block's rows lie too far apart for the
 * processor to guess them, and waiting for a row takes longer than filtering it. */
#define AHEAD(p, stride) __builtin_prefetch((p) + y * (stride) + x + MAX_SIDE + 16)

AVX2_INLINE vec clip_sample(vec v)
{
    return _mm256_min_epi16(_mm256_max_epi16(v, _mm256_setzero_si256()), _mm256_set1_epi16(PEAK));
}

AVX2_INLINE vec clip_within(vec v, vec limit)
{
    return _mm256_min_epi16(_mm256_max_epi16(v, _mm256_sub_epi16(_mm256_setzero_si256(), limit)), limit);
}

AVX2_INLINE vec round_shift(vec v, int bits)
{
    return _mm256_srai_epi32(_mm256_add_epi32(v, _mm256_set1_epi32(1 << bits >> 1)), bits);
}

/* The low 16 bits of each lane of `even` and `odd`, in turn. */
AVX2_INLINE vec interleave(vec even, vec odd) { return _mm256_blend_epi16(even, _mm256_slli_epi32(odd, 16), 0xAA); }

AVX2_INLINE vec add_pairs(vec v) { return _mm256_madd_epi16(v, _mm256_set1_epi16(1)); }

AVX2_INLINE int sum_lanes(vec v)
{
    __m128i s = _mm_add_epi32(low_half(v), high_half(v));
    s = _mm_add_epi32(s, _mm_shuffle_epi32(s, 0x4E));
    return _mm_cvtsi128_si32(_mm_add_epi32(s, _mm_shuffle_epi32(s, 0xB1)));
}

AVX2_INLINE int64_t sum_lanes_wide(vec v)
{
    vec wide = _mm256_add_epi64(_mm256_cvtepi32_epi64(low_half(v)), _mm256_cvtepi32_epi64(high_half(v)));
    __m128i s = _mm_add_epi64(low_half(wide), high_half(wide));
    return _mm_cvtsi128_si64(s) + _mm_extract_epi64(s, 1);
}

/* Transpose the 8x8 block in each half of eight vectors. */
AVX2_INLINE void transpose_halves(vec r[8])
{
    vec a[8], b[8];
    for (int i = 0; i < 4; i++) {
        a[i] = _mm256_unpacklo_epi16(r[2 * i], r[2 * i + 1]);
        a[i + 4] = _mm256_unpackhi_epi16(r[2 * i], r[2 * i + 1]);
    }
    for (int i = 0; i < 4; i++) {
        b[2 * i] = _mm256_unpacklo_epi32(a[2 * i], a[2 * i + 1]);
        b[2 * i + 1] = _mm256_unpackhi_epi32(a[2 * i], a[2 * i + 1]);
    }
    for (int i = 0; i < 4; i++) {
        int from = (i >> 1) * 4 + (i & 1);
        r[2 * i] = _mm256_unpacklo_epi64(b[from], b[from + 2]);
        r[2 * i + 1] = _mm256_unpackhi_epi64(b[from], b[from + 2]);
    }
}

#endif
