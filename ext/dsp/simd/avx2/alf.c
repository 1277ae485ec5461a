/* AVX2 twins of ext/dsp/plain/alf.pxi. */
#include "vectors.h"

enum {
    ACTIVITY_ROW = 24, /* cells of 4x4 in a row of sums, with a margin */
    ACTIVITY_PLANE = 17 * ACTIVITY_ROW,
};

/* The bends of four cells in a row, in each of the four directions. */
AVX2_INLINE void sum_bends(int32_t *sums, const sample *p, intptr_t stride)
{
    const intptr_t steps[4] = {1, stride, stride + 1, stride - 1};
    vec total[4] = {0};
    for (int y = 0; y < 4; y++, p += stride) {
        vec twice = _mm256_slli_epi16(load16(p), 1);
        for (int d = 0; d < 4; d++)
            total[d] = _mm256_add_epi16(total[d], _mm256_abs_epi16(
                _mm256_sub_epi16(twice, _mm256_add_epi16(load16(p - steps[d]), load16(p + steps[d])))));
    }
    for (int d = 0; d < 4; d++) {
        vec pairs = add_pairs(total[d]);
        store8(sums + d * ACTIVITY_PLANE, _mm_hadd_epi32(low_half(pairs), high_half(pairs)));
    }
}

AVX2_INLINE vec above(vec a, vec b) { return _mm256_cmpgt_epi32(a, b); }
AVX2_INLINE vec times32(vec v, int factor) { return _mm256_mullo_epi32(v, _mm256_set1_epi32(factor)); }
AVX2_INLINE vec where(vec mask, int value) { return _mm256_and_si256(mask, _mm256_set1_epi32(value)); }

AVX2_INLINE vec eight_classes(const int32_t *sums)
{
    vec g[4];
    for (int d = 0; d < 4; d++, sums += ACTIVITY_PLANE)
        g[d] = _mm256_srai_epi32(_mm256_add_epi32(_mm256_add_epi32(load16(sums), load16(sums + 1)),
            _mm256_add_epi32(load16(sums + ACTIVITY_ROW), load16(sums + ACTIVITY_ROW + 1))), 2);
    vec axis_high = _mm256_max_epi32(g[0], g[1]), axis_low = _mm256_min_epi32(g[0], g[1]);
    vec slant_high = _mm256_max_epi32(g[2], g[3]), slant_low = _mm256_min_epi32(g[2], g[3]);
    vec slanted = above(_mm256_mullo_epi32(slant_high, axis_low), _mm256_mullo_epi32(axis_high, slant_low));
    vec high = _mm256_blendv_epi8(axis_high, slant_high, slanted);
    vec low = _mm256_blendv_epi8(axis_low, slant_low, slanted);
    vec directed = above(times32(high, 4), times32(low, 7)), strongly = above(high, times32(low, 4));
    vec class = _mm256_add_epi32(_mm256_add_epi32(where(directed, 5), where(strongly, 5)),
                                 where(_mm256_and_si256(directed, slanted), 10));
    vec activity = _mm256_add_epi32(g[0], g[1]);
    for (int limit = CALM_ACTIVITY, i = 0; i < 4; i++, limit = limit * 11 / 4)
        class = _mm256_sub_epi32(class, above(activity, _mm256_set1_epi32(limit)));
    return _mm256_or_si256(_mm256_slli_epi32(class, 2),
                           _mm256_or_si256(where(above(g[0], g[1]), 1), where(above(g[2], g[3]), 2)));
}

AVX2 static void alf_classify(uint8_t *classes, const sample *plane, int stride, int w, int h)
{
    int32_t sums[4 * ACTIVITY_PLANE];
    for (int y = 0; y <= h; y += 4)
        for (int x = 0; x <= w; x += 16)
            sum_bends(sums + y / 4 * ACTIVITY_ROW + x / 4, plane + (y - 2) * stride + x - 2, stride);
    for (int y = 0; y < h / 4; y++)
        for (int x = 0; x < w / 4; x += 8) {
            vec eight = eight_classes(sums + y * ACTIVITY_ROW + x);
            __m128i words = _mm_packs_epi32(low_half(eight), high_half(eight));
            __m128i bytes = _mm_packus_epi16(words, words);
            memcpy(classes + y * 16 + x, &bytes, x + 4 < w / 4 ? 8 : 4);
        }
}

/* Clipping a neighbour to the centre's bounds takes fewer steps than clipping its difference. */
AVX2_INLINE vec tap(const AlfTaps *taps, int t, intptr_t at)
{
    const sample *p = (t < ALF_TAPS / 2 ? taps->plane : taps->guide) + at;
    vec centre = load16(p), limit = _mm256_set1_epi16(taps->limits[(t >= ALF_NEAR_TAPS) + (t >= ALF_TAPS / 2)]);
    vec low = _mm256_sub_epi16(centre, limit), high = _mm256_add_epi16(centre, limit);
    vec after = _mm256_min_epi16(_mm256_max_epi16(low, load16(p + taps->offsets[t])), high);
    vec before = _mm256_min_epi16(_mm256_max_epi16(low, load16(p - taps->offsets[t])), high);
    return _mm256_sub_epi16(_mm256_add_epi16(after, before), _mm256_add_epi16(centre, centre));
}

AVX2 static void alf_filter(sample *restrict to, const AlfTaps *restrict taps, int offset, const int16_t *const *filters,
                        int blocks)
{
    for (int b = 0; b < blocks; b += 4, filters += 4) {
        /* Unpacking puts blocks 0 and 2 in the low vector, and blocks 1 and 3 in the high one. */
        vec c_low[ALF_TAPS / 2], c_high[ALF_TAPS / 2];
        for (int k = 0; k < ALF_TAPS / 2; k++) {
            c_low[k] = _mm256_blend_epi32(pair(filters[0] + 2 * k), pair(filters[2] + 2 * k), 0xF0);
            c_high[k] = _mm256_blend_epi32(pair(filters[1] + 2 * k), pair(filters[3] + 2 * k), 0xF0);
        }
#pragma GCC unroll 1
        for (intptr_t y = 0; y < 4; y++) {
            intptr_t at = offset + y * taps->stride + 4 * b;
            vec low = _mm256_set1_epi32(1 << (ALF_BITS - 1)), high = low;
#pragma GCC unroll 6
            for (int k = 0; k < ALF_TAPS / 2; k++) {
                vec u = tap(taps, 2 * k, at), v = tap(taps, 2 * k + 1, at);
                low = _mm256_add_epi32(low, _mm256_madd_epi16(_mm256_unpacklo_epi16(u, v), c_low[k]));
                high = _mm256_add_epi32(high, _mm256_madd_epi16(_mm256_unpackhi_epi16(u, v), c_high[k]));
            }
            vec change = _mm256_packs_epi32(_mm256_srai_epi32(low, ALF_BITS), _mm256_srai_epi32(high, ALF_BITS));
            __builtin_prefetch(to + at + MAX_SIDE);
            store16(to + at, clip_sample(_mm256_adds_epi16(load16(taps->plane + at), change)));
        }
    }
}

/* Four rows of 16 become four blocks of 4x4. */
AVX2_INLINE void store_blocks(sample *to, const vec r[4])
{
    enum { BLOCK = (ALF_TAPS + 1) * 16 };
    vec even_top = _mm256_unpacklo_epi64(r[0], r[1]), even_bottom = _mm256_unpacklo_epi64(r[2], r[3]);
    vec odd_top = _mm256_unpackhi_epi64(r[0], r[1]), odd_bottom = _mm256_unpackhi_epi64(r[2], r[3]);
    store16(to, _mm256_permute2x128_si256(even_top, even_bottom, 0x20));
    store16(to + BLOCK, _mm256_permute2x128_si256(odd_top, odd_bottom, 0x20));
    store16(to + 2 * BLOCK, _mm256_permute2x128_si256(even_top, even_bottom, 0x31));
    store16(to + 3 * BLOCK, _mm256_permute2x128_si256(odd_top, odd_bottom, 0x31));
}

AVX2 static void alf_features(sample *restrict to, const AlfTaps *restrict taps, int offset, const sample *source)
{
    vec r[4];
    for (int t = 0; t < ALF_TAPS; t++) {
        for (int y = 0; y < 4; y++)
            r[y] = tap(taps, t, offset + y * taps->stride);
        store_blocks(to + 16 * t, r);
    }
    for (int y = 0, at = offset; y < 4; y++, at += taps->stride)
        r[y] = _mm256_sub_epi16(load16(source + at), load16(taps->plane + at));
    store_blocks(to + 16 * ALF_TAPS, r);
}

AVX2 static void alf_correlate(int32_t *sums, const sample *features, const uint8_t *order)
{
    vec f[ALF_TAPS + 1];
    for (int i = 0; i <= ALF_TAPS; i++)
        f[i] = load16(features + 16 * order[i]);
#pragma GCC unroll 13
    for (int i = 0; i <= ALF_TAPS; i++)
#pragma GCC unroll 13
        for (int j = 0; j <= i; j++, sums += 8)
            store16(sums, _mm256_add_epi32(load16(sums), _mm256_madd_epi16(f[i], f[j])));
}

static void install_alf(Kernels *table)
{
    table->alf_classify = alf_classify;
    table->alf_filter = alf_filter;
    table->alf_features = alf_features;
    table->alf_correlate = alf_correlate;
}
