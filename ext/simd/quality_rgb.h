/* AVX2 twins of the row loops in quality/rgb.pyx. Each returns how many samples it has dealt with. */
#include <stdint.h>

#include "simd/cpu.h"

#if SMV_X86

/* Eight samples from column x on, as two vectors of doubles; a subsampled row repeats each sample. */
AVX2_INLINE void load_samples(const void *row, int x, int wide, int shift, __m256d out[2])
{
    const uint8_t *at = (const uint8_t *)row + (x >> shift << wide);
    __m128i packed = wide && !shift  ? _mm_loadu_si128((const __m128i *)at)
                     : wide || !shift ? _mm_loadl_epi64((const __m128i *)at)
                                      : _mm_loadu_si32(at);
    __m128i words = wide ? packed : _mm_cvtepu8_epi16(packed);
    if (shift)
        words = _mm_unpacklo_epi16(words, words);
    out[0] = _mm256_cvtepi32_pd(_mm_cvtepu16_epi32(words));
    out[1] = _mm256_cvtepi32_pd(_mm_unpackhi_epi16(words, _mm_setzero_si128()));
}

AVX2_INLINE __m128i mix(const double *m, __m256d a, __m256d b, __m256d c)
{
    return _mm256_cvttpd_epi32((m[0] * a + m[3]) + (m[1] * b + m[2] * c));
}

AVX2 static int convert_row_avx2(const void **rows, int wide, int shift, const double *matrix,
                                 uint8_t *out, ptrdiff_t plane, int width)
{
    double m[12];
    memcpy(m, matrix, sizeof m);
    int x = 0;
    for (; x + 8 <= width; x += 8) {
        __m256d a[2], b[2], c[2];
        load_samples(rows[0], x, wide, 0, a);
        load_samples(rows[1], x, wide, shift, b);
        load_samples(rows[2], x, wide, shift, c);
        for (int k = 0; k < 3; k++) {
            __m128i words = _mm_packs_epi32(mix(m + 4 * k, a[0], b[0], c[0]), mix(m + 4 * k, a[1], b[1], c[1]));
            _mm_storel_epi64((__m128i *)(out + k * plane + x), _mm_packus_epi16(words, words));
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
#define error_products_avx2(...) 0
#define byte_error_avx2(...) 0
#endif
