/* AVX2 twins of the row loops in quality/ssim.pxi: the same operations in the same order, eight at a time.
   Each returns how many samples it has dealt with. */
#include <stdint.h>

#include "dsp/simd/cpu.h"

#if SMV_X86

AVX2_INLINE __m256i load_bytes(const uint8_t *at)
{
    return _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)at));
}

AVX2_INLINE __m256 grey(const __m256i rgb[3])
{
    return 0.299f * _mm256_cvtepi32_ps(rgb[0]) + 0.587f * _mm256_cvtepi32_ps(rgb[1])
           + 0.114f * _mm256_cvtepi32_ps(rgb[2]);
}

AVX2 static int moments_avx2(const uint8_t *a, const uint8_t *b, ptrdiff_t plane, float *out, int span, int width)
{
    int x = 0;
    for (; x + 8 <= width; x += 8) {
        __m256i sums[3], differences[3];
        for (int k = 0; k < 3; k++) {
            __m256i first = load_bytes(a + k * plane + x), second = load_bytes(b + k * plane + x);
            sums[k] = _mm256_add_epi32(first, second);
            differences[k] = _mm256_sub_epi32(first, second);
        }
        __m256 s = grey(sums) - 255.0f, d = grey(differences);
        _mm256_storeu_ps(out + x, s);
        _mm256_storeu_ps(out + span + x, d);
        _mm256_storeu_ps(out + 2 * span + x, s * s);
        _mm256_storeu_ps(out + 3 * span + x, d * d);
    }
    return x;
}

AVX2 static int blur_avx2(const float **taps, const float *window, float *out, int count)
{
    const float *t[11];
    float w[6];
    memcpy(t, taps, sizeof t);
    memcpy(w, window, sizeof w);
    ptrdiff_t x = 0;
    for (; x + 8 <= count; x += 8) {
        __m256 sum = w[5] * _mm256_loadu_ps(t[5] + x);
        for (int k = 0; k < 5; k++)
            sum += w[k] * (_mm256_loadu_ps(t[k] + x) + _mm256_loadu_ps(t[10 - k] + x));
        _mm256_storeu_ps(out + x, sum);
    }
    return x;
}

AVX2 static int score_avx2(const float *blurred, int span, const float *across, float down, float c1, float c2,
                           float *out, double *totals, float *best, int width)
{
    int x = 0;
    for (; x + 8 <= width; x += 8) {
        __m256 scale = _mm256_loadu_ps(across + x) * down;
        __m256 s = _mm256_loadu_ps(blurred + x) * scale, d = _mm256_loadu_ps(blurred + span + x) * scale;
        __m256 spread_s = _mm256_loadu_ps(blurred + 2 * span + x) * scale - s * s;
        __m256 spread_d = _mm256_loadu_ps(blurred + 3 * span + x) * scale - d * d;
        __m256 light = (s + 255.0f) * (s + 255.0f) + c1, contrast = spread_s + c2;
        __m256 score = ((light - d * d) * (contrast - spread_d)) / ((light + d * d) * (contrast + spread_d));
        _mm256_storeu_ps(out + x, score);
        _mm256_storeu_ps(best + x, _mm256_max_ps(_mm256_loadu_ps(best + x), score));
        for (int at = x; at < x + 8; at += 4)
            _mm256_storeu_pd(totals + at, _mm256_loadu_pd(totals + at) + _mm256_cvtps_pd(_mm_loadu_ps(out + at)));
    }
    return x;
}

AVX2 static int lanes_avx2(float *plain, float *relative, const float *sums, const float *squares, float offset,
                           int count)
{
    __m256 p[2] = {0}, r[2] = {0};
    for (int x = 0; x < count; x += 16)
        for (int k = 0; k < 2; k++) {
            __m256 square = _mm256_loadu_ps(squares + x + 8 * k);
            p[k] += square;
            r[k] += square / (_mm256_loadu_ps(sums + x + 8 * k) + offset);
        }
    memcpy(plain, p, sizeof p);
    memcpy(relative, r, sizeof r);
    return count;
}

#else
#define lanes_avx2(...) 0
#define moments_avx2(...) 0
#define blur_avx2(...) 0
#define score_avx2(...) 0
#endif
