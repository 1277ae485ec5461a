/* AVX2 twins of the row loops in quality/rgb.pxi. Each returns how many samples it has dealt with. */
#include <stdint.h>

#include "dsp/simd/cpu.h"

enum { RANGE_NUMERATOR = 85, RANGE_DENOMINATOR = 73 }; /* 255 / 219 */

#if SMV_X86

AVX2_INLINE __m256d load_four(const void *row, int x, int wide)
{
    const uint8_t *at = (const uint8_t *)row + (x << wide);
    return _mm256_cvtepi32_pd(wide ? _mm_cvtepu16_epi32(_mm_loadl_epi64((const __m128i *)at))
                                   : _mm_cvtepu8_epi32(_mm_loadu_si32(at)));
}

AVX2_INLINE int convert_row_as(const void **rows, int wide, int shift, const double *matrix,
                               uint8_t *out, ptrdiff_t plane, int width)
{
    const void *luma = rows[0], *blue = rows[1], *red = rows[2];
    double m[3][4];
    memcpy(m, matrix, sizeof m);
    int x = 0;
    for (; x + 8 <= width; x += 8) {
        int near = x >> shift, far = shift ? near : x + 4;
        __m256d a0 = load_four(luma, x, wide), a1 = load_four(luma, x + 4, wide);
        __m256d b0 = load_four(blue, near, wide), b1 = load_four(blue, far, wide);
        __m256d c0 = load_four(red, near, wide), c1 = load_four(red, far, wide);
        for (int k = 0; k < 3; k++) {
            __m256d left = m[k][1] * b0 + m[k][2] * c0, right = m[k][1] * b1 + m[k][2] * c1;
            if (shift) { /* subsampled chroma is mixed once, and then repeated */
                right = _mm256_permute4x64_pd(left, 0xFA);
                left = _mm256_permute4x64_pd(left, 0x50);
            }
            __m128i words = _mm_packs_epi32(_mm256_cvttpd_epi32((m[k][0] * a0 + m[k][3]) + left),
                                            _mm256_cvttpd_epi32((m[k][0] * a1 + m[k][3]) + right));
            _mm_storel_epi64((__m128i *)(out + k * plane + x), _mm_packus_epi16(words, words));
        }
    }
    return x;
}

AVX2 static int convert_row_avx2(const void **rows, int wide, int shift, const double *matrix,
                                 uint8_t *out, ptrdiff_t plane, int width)
{
    if (!wide && shift) /* the usual case gets a copy without branches */
        return convert_row_as(rows, 0, 1, matrix, out, plane, width);
    return convert_row_as(rows, wide, shift, matrix, out, plane, width);
}

/* For 8-bit samples with subsampled chroma, where luma's gain is a small fraction n / d, as 85 / 73 is:
   floor(n / d * y + c) = floor((n * y + floor(d * c)) / d). So only chroma's part c needs doubles. */
AVX2 static void chroma_terms_avx2(const void **rows, const double *matrix, int denominator, int16_t *terms, int width)
{
    double m[3][4];
    memcpy(m, matrix, sizeof m);
    for (int x = 0; 2 * x + 8 <= width; x += 4) {
        __m256d blue = load_four(rows[1], x, 0), red = load_four(rows[2], x, 0);
        for (int k = 0; k < 3; k++) {
            __m256d term = (m[k][3] + (m[k][1] * blue + m[k][2] * red)) * (double)denominator;
            __m128i whole = _mm256_cvttpd_epi32(_mm256_floor_pd(term));
            whole = _mm_packs_epi32(whole, whole);
            _mm_storeu_si128((__m128i *)(terms + k * width + 2 * x), _mm_unpacklo_epi16(whole, whole));
        }
    }
}

AVX2 static int add_luma_avx2(const uint8_t *luma, const int16_t *terms, int denominator, uint8_t *out,
                              ptrdiff_t plane, int width)
{
    const __m256i numerator = _mm256_set1_epi16(denominator == 1 ? 1 : RANGE_NUMERATOR);
    const __m256i inverse = _mm256_set1_epi16((1 << 21) / RANGE_DENOMINATOR + 1); /* exact below 2^15 */
    int x = 0;
    for (; x + 16 <= width; x += 16) {
        __m256i y = _mm256_mullo_epi16(_mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)(luma + x))), numerator);
        for (int k = 0; k < 3; k++) {
            __m256i v = _mm256_adds_epi16(y, _mm256_loadu_si256((const __m256i *)(terms + k * width + x)));
            if (denominator != 1)
                v = _mm256_srai_epi16(_mm256_mulhi_epi16(v, inverse), 5);
            _mm_storeu_si128((__m128i *)(out + k * plane + x),
                             _mm_packus_epi16(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1)));
        }
    }
    return x;
}

AVX2_INLINE __m256i byte_difference(const uint8_t *a, const uint8_t *b)
{
    return _mm256_sub_epi16(_mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)a)),
                            _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)b)));
}

AVX2_INLINE int64_t sum_lanes(__m256i lanes)
{
    __v8si v = (__v8si)lanes;
    return (int64_t)v[0] + v[1] + v[2] + v[3] + v[4] + v[5] + v[6] + v[7];
}

AVX2 static int error_products_avx2(const uint8_t *a, const uint8_t *b, ptrdiff_t plane, int count,
                                    int64_t *products)
{
    __m256i sums[6] = {0};
    int x = 0;
    for (; x + 16 <= count; x += 16) {
        __m256i error[3];
        for (int k = 0; k < 3; k++)
            error[k] = byte_difference(a + k * plane + x, b + k * plane + x);
        for (int k = 0; k < 3; k++) {
            sums[k] = _mm256_add_epi32(sums[k], _mm256_madd_epi16(error[k], error[k]));
            sums[3 + k] = _mm256_add_epi32(sums[3 + k], _mm256_madd_epi16(error[k], error[(k + 1) % 3]));
        }
    }
    for (int k = 0; k < 6; k++)
        products[k] += sum_lanes(sums[k]);
    return x;
}

AVX2 static int byte_error_avx2(const uint8_t *a, const uint8_t *b, int count, int64_t *total)
{
    __m256i sum = _mm256_setzero_si256();
    int x = 0;
    for (; x + 16 <= count; x += 16) {
        __m256i error = byte_difference(a + x, b + x);
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(error, error));
    }
    *total += sum_lanes(sum);
    return x;
}

#else
#define convert_row_avx2(...) 0
#define chroma_terms_avx2(...) ((void)0)
#define add_luma_avx2(...) 0
#define error_products_avx2(...) 0
#define byte_error_avx2(...) 0
#endif
