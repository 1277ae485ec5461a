/* The AVX2 twin of ext/dsp/plain/bdof.pxi. */
#include "vectors.h"

enum {
    SUMS = 5,
    BDOF_ROW = 24, /* cells of 4x4 in a row of sums, with a margin */
    BDOF_PLANE = 18 * BDOF_ROW,
};

AVX2_INLINE vec slope(const sample *p, int step, int span)
{
    return _mm256_sub_epi16(load(p + step, STRIDE, span), load(p - step, STRIDE, span));
}

/* The sums of four cells in a row, or of two in a block 8 wide. */
AVX2_INLINE void sum_cells(int32_t *sums, const sample *mean, const sample *gap, int span)
{
    vec s[SUMS] = {0};
    for (int y = 0; y < 4; y += 16 / span) {
        vec gx = slope(mean + y * STRIDE, 1, span), gy = slope(mean + y * STRIDE, STRIDE, span);
        vec error = _mm256_srai_epi16(load(gap + y * STRIDE, STRIDE, span), 2);
        s[0] = _mm256_add_epi32(s[0], _mm256_madd_epi16(gx, gx));
        s[1] = _mm256_add_epi32(s[1], _mm256_madd_epi16(gx, gy));
        s[2] = _mm256_add_epi32(s[2], _mm256_madd_epi16(gy, gy));
        s[3] = _mm256_add_epi32(s[3], _mm256_madd_epi16(gx, error));
        s[4] = _mm256_add_epi32(s[4], _mm256_madd_epi16(gy, error));
    }
    for (int i = 0; i < SUMS; i++) {
        __m128i cells = _mm_hadd_epi32(low_half(s[i]), high_half(s[i]));
        if (span == 8)
            cells = _mm_add_epi32(cells, _mm_shuffle_epi32(cells, 0x4E));
        store8(sums + i * BDOF_PLANE, _mm_srai_epi32(cells, BDOF_SUM_BITS));
    }
}

/* The [1 2 1] window over the rows above and below, then over the columns; cells outside count as zero. */
AVX2_INLINE __m128i column_sum(const int32_t *cell, int up, int down)
{
    __m128i sum = _mm_slli_epi32(load8(cell), 1);
    if (up)
        sum = _mm_add_epi32(sum, load8(cell - BDOF_ROW));
    return down ? _mm_add_epi32(sum, load8(cell + BDOF_ROW)) : sum;
}

/* Doubles hold these integers exactly, and the quotient's error is too small to change its whole part. */
AVX2_INLINE __m256d step(__m256d pull, __m256d stiffness)
{
    __m256d quotient = _mm256_div_pd(pull, stiffness);
    quotient = _mm256_round_pd(quotient, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
    return _mm256_min_pd(_mm256_max_pd(quotient, _mm256_set1_pd(-BDOF_LIMIT)), _mm256_set1_pd(BDOF_LIMIT));
}

AVX2_INLINE void solve_cells(int32_t *flows, const int32_t *sums, int columns, int up, int down, int damping)
{
    __m128i window[SUMS][6];
    const __m128i inside = columns == 2 ? _mm_setr_epi32(-1, -1, 0, 0) : _mm_set1_epi32(-1);
    int groups = (columns + 3) / 4;
    for (int i = 0; i < SUMS; i++) {
        window[i][0] = window[i][groups + 1] = _mm_setzero_si128();
        for (int g = 0; g < groups; g++)
            window[i][g + 1] = _mm_and_si128(column_sum(sums + i * BDOF_PLANE + 4 * g, up, down), inside);
    }
    /* Each step waits long for the one before, so all groups take one step before any takes the next. */
    __m256d xx[4], xy[4], yy[4], xe[4], ye[4], vx[4], vy[4];
    for (int g = 0; g < groups; g++) {
        __m256d s[SUMS];
        for (int i = 0; i < SUMS; i++) {
            const __m128i *c = window[i] + g + 1;
            __m128i sides = _mm_add_epi32(_mm_alignr_epi8(c[0], c[-1], 12), _mm_alignr_epi8(c[1], c[0], 4));
            s[i] = _mm256_cvtepi32_pd(_mm_add_epi32(sides, _mm_slli_epi32(c[0], 1)));
        }
        const __m256d unit = _mm256_set1_pd(1 << BDOF_BITS), damp = _mm256_set1_pd(damping);
        xx[g] = _mm256_add_pd(s[0], damp), xy[g] = s[1], yy[g] = _mm256_add_pd(s[2], damp);
        xe[g] = _mm256_mul_pd(s[3], unit), ye[g] = _mm256_mul_pd(s[4], unit);
        vx[g] = step(xe[g], _mm256_add_pd(xx[g], xx[g]));
    }
    for (int g = 0; g < groups; g++)
        vy[g] = step(_mm256_sub_pd(ye[g], _mm256_mul_pd(xy[g], vx[g])), yy[g]);
    for (int g = 0; g < groups; g++) {
        vx[g] = step(_mm256_sub_pd(xe[g], _mm256_mul_pd(xy[g], vy[g])), xx[g]);
        __m128i high = _mm_slli_epi32(_mm256_cvtpd_epi32(vy[g]), 16);
        store8(flows + 4 * g, _mm_blend_epi16(_mm256_cvtpd_epi32(vx[g]), high, 0xAA));
    }
}

AVX2_INLINE void apply_cells(sample *to, int to_stride, const sample *a, const sample *b, const sample *gap,
                             const int32_t *flows, int span)
{
    vec four = _mm256_castsi128_si256(load8(flows));
    vec each = _mm256_permutevar8x32_epi32(four, span == 16 ? _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3)
                                                            : _mm256_setr_epi32(0, 0, 1, 1, 0, 0, 1, 1));
    each = _mm256_slli_epi16(each, 14 - BDOF_BITS);
    vec vx = interleave(each, each), vy = _mm256_blend_epi16(_mm256_srli_epi32(each, 16), each, 0xAA);
    for (int y = 0; y < 4; y += 16 / span) {
        vec change = _mm256_add_epi16(_mm256_mulhrs_epi16(slope(gap + y * STRIDE, 1, span), vx),
                                      _mm256_mulhrs_epi16(slope(gap + y * STRIDE, STRIDE, span), vy));
        vec sum = _mm256_adds_epi16(load(a + y * STRIDE, STRIDE, span), load(b + y * STRIDE, STRIDE, span));
        sum = _mm256_mulhrs_epi16(_mm256_subs_epi16(sum, change), _mm256_set1_epi16(1 << (14 - FINE_BITS)));
        store(to + y * to_stride, to_stride, span, clip_sample(sum));
    }
}

AVX2_INLINE void surround(sample *block, int w, int h)
{
    for (int y = 0; y < h; y++) {
        block[y * STRIDE - 1] = block[y * STRIDE];
        block[y * STRIDE + w] = block[y * STRIDE + w - 1];
    }
    for (int x = 0; x < w; x += 16) {
        store16(block - STRIDE + x, load16(block + x));
        store16(block + h * STRIDE + x, load16(block + (h - 1) * STRIDE + x));
    }
}

AVX2_INLINE void flow_with(sample *to, int to_stride, const sample *a, const sample *b, int w, int h, int damping,
                           int span)
{
    sample room[2][67 * STRIDE] __attribute__((aligned(32)));
    sample *mean = room[0] + STRIDE + 16, *gap = room[1] + STRIDE + 16;
    int32_t sums[SUMS * BDOF_PLANE], flows[16][16];
    EACH_VECTOR(w, h,
        vec u = GET(a, STRIDE), v = GET(b, STRIDE);
        PUT(mean, STRIDE, _mm256_srai_epi16(_mm256_adds_epi16(u, v), 3));
        PUT(gap, STRIDE, _mm256_sub_epi16(v, u)));
    surround(mean, w, h);
    surround(gap, w, h);
    for (int y = 0; y < h; y += 4)
        for (int x = 0; x < w; x += 16)
            sum_cells(sums + y / 4 * BDOF_ROW + x / 4, mean + y * STRIDE + x, gap + y * STRIDE + x, span);
    for (int y = 0; y < h; y += 4)
        solve_cells(flows[y / 4], sums + y / 4 * BDOF_ROW, w / 4, y > 0, y + 4 < h, damping);
    for (int y = 0; y < h; y += 4)
        for (int x = 0, at = y * STRIDE; x < w; x += 16, at += 16)
            apply_cells(to + y * to_stride + x, to_stride, a + at, b + at, gap + at, flows[y / 4] + x / 4, span);
}

AVX2 static void bdof(sample *to, int to_stride, const sample *a, const sample *b, int w, int h, int damping)
{
    if (w == 8)
        flow_with(to, to_stride, a, b, 8, h, damping, 8);
    else
        flow_with(to, to_stride, a, b, w, h, damping, 16);
}

static void install_bdof(Kernels *table) { table->bdof = bdof; }
