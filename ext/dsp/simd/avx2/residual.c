/* AVX2 twins of ext/dsp/plain/residual.pxi. */
#include "vectors.h"

enum { PAIRED_ROW = 128 }; /* 64 columns of pairs */

/* Two rows of `scalars` times `groups` vectors of 8 columns of a matrix whose rows are stored in pairs. */
AVX2_INLINE void multiply(vec out[2][4], const int16_t *scalars, int stride, const int16_t *paired, int depth,
                          int groups, int shift)
{
    for (int g = 0; g < groups; g++)
        out[0][g] = out[1][g] = _mm256_set1_epi32(1 << (shift - 1));
    for (int k = 0; k < depth; k += 2, paired += PAIRED_ROW) {
        vec upper = pair(scalars + k), lower = pair(scalars + stride + k);
        for (int g = 0; g < groups; g++) {
            vec columns = load16(paired + 16 * g);
            out[0][g] = _mm256_add_epi32(out[0][g], _mm256_madd_epi16(upper, columns));
            out[1][g] = _mm256_add_epi32(out[1][g], _mm256_madd_epi16(lower, columns));
        }
    }
    for (int g = 0; g < groups; g++) {
        out[0][g] = _mm256_sra_epi32(out[0][g], _mm_cvtsi32_si128(shift));
        out[1][g] = _mm256_sra_epi32(out[1][g], _mm_cvtsi32_si128(shift));
    }
}

AVX2_INLINE void transform_columns(sample *to, const sample *from, const int16_t *across, const int16_t *down,
                                   int in_w, int in_h, int out_h, int shift_across, int shift_down, int columns)
{
    int16_t middle[32 * PAIRED_ROW] __attribute__((aligned(32)));
    const int groups = (columns + 7) / 8;
    vec out[2][4];
    for (int y = 0; y < in_h; y += 2) {
        multiply(out, from + y * STRIDE, STRIDE, across, in_w, groups, shift_across);
        for (int g = 0; g < groups; g++)
            store16(middle + y / 2 * PAIRED_ROW + 16 * g, interleave(out[0][g], out[1][g]));
    }
    for (int y = 0; y < out_h; y += 2) {
        multiply(out, down + y * 64, 64, middle, in_h, groups, shift_down);
        for (int g = 0; g < groups; g++) {
            vec rows = _mm256_permute4x64_epi64(_mm256_packs_epi32(out[0][g], out[1][g]), 0xD8);
            if (columns == 4) {
                _mm_storeu_si64(to + y * STRIDE, low_half(rows));
                _mm_storeu_si64(to + (y + 1) * STRIDE, high_half(rows));
            } else {
                store(to + y * STRIDE + 8 * g, STRIDE, 8, rows);
            }
        }
    }
}

AVX2 static void transform(sample *to, const sample *from, const int16_t *across, const int16_t *down,
                           int in_w, int in_h, int out_w, int out_h, int shift_across, int shift_down)
{
    if (out_w == 4)
        transform_columns(to, from, across, down, in_w, in_h, out_h, shift_across, shift_down, 4);
    else if (out_w == 8)
        transform_columns(to, from, across, down, in_w, in_h, out_h, shift_across, shift_down, 8);
    else if (out_w == 16)
        transform_columns(to, from, across, down, in_w, in_h, out_h, shift_across, shift_down, 16);
    else
        for (int x = 0; x < out_w; x += 32)
            transform_columns(to + x, from, across + 2 * x, down, in_w, in_h, out_h, shift_across, shift_down, 32);
}

AVX2 static int last_above(const sample *coefficients, const int16_t *ranks, int w, int h, int threshold)
{
    const vec limit = _mm256_set1_epi16(threshold);
    vec last = _mm256_setzero_si256();
    EACH_VECTOR(w, h,
        vec large = _mm256_cmpgt_epi16(_mm256_abs_epi16(GET(coefficients, STRIDE)), limit);
        last = _mm256_max_epi16(last, _mm256_and_si256(large, load16(ranks + y * w + x))));
    __m128i inverted = _mm_xor_si128(_mm_max_epi16(low_half(last), high_half(last)), _mm_set1_epi16(-1));
    return (uint16_t)~_mm_cvtsi128_si32(_mm_minpos_epu16(inverted));
}

AVX2_INLINE vec log_of(vec v) { return _mm256_srai_epi32(_mm256_castps_si256(_mm256_cvtepi32_ps(v)), 23 - LOG_BITS); }

AVX2 static void excess(int32_t *sums, const sample *coefficients, const int16_t *floors, int w, int h, int scale)
{
    const vec scales = _mm256_set1_epi16(scale);
    vec energy = _mm256_setzero_si256(), logs = energy;
    EACH_VECTOR(w, h,
        vec floor = _mm256_mulhrs_epi16(load16(floors + y * w + x), scales);
        vec size = _mm256_max_epi16(_mm256_abs_epi16(GET(coefficients, STRIDE)), floor);
        floor = _mm256_madd_epi16(floor, floor);
        size = _mm256_madd_epi16(size, size);
        energy = _mm256_add_epi32(energy, _mm256_sub_epi32(size, floor));
        logs = _mm256_add_epi32(logs, _mm256_sub_epi32(log_of(size), log_of(floor))));
    sums[0] = sum_lanes(energy);
    sums[1] = sum_lanes(logs);
}

static void install_residual(Kernels *table)
{
    table->transform = transform;
    table->last_above = last_above;
    table->excess = excess;
}
