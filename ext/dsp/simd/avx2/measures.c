/* AVX2 twins of ext/dsp/plain/measures.pxi. */
#include "vectors.h"

AVX2 static int sad(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    vec sum = _mm256_setzero_si256();
    EACH_VECTOR(w, h, sum = _mm256_add_epi32(
        sum, add_pairs(_mm256_abs_epi16(_mm256_sub_epi16(GET(a, a_stride), GET(b, b_stride))))));
    return sum_lanes(sum);
}

AVX2 static int64_t sse(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    vec sum = _mm256_setzero_si256();
    EACH_VECTOR(w, h,
        vec error = _mm256_sub_epi16(GET(a, a_stride), GET(b, b_stride));
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(error, error)));
    return sum_lanes_wide(sum);
}

/* Butterflies between lanes one, two and four apart. The signs of the outputs do not matter. */
AVX2_INLINE vec butterfly1(vec v)
{
    vec other = _mm256_shuffle_epi8(v, _mm256_setr_epi8(2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13,
                                                        2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
    return _mm256_add_epi16(other, _mm256_sign_epi16(v, _mm256_set1_epi32(0xFFFF0001)));
}

AVX2_INLINE vec butterfly2(vec v)
{
    return _mm256_add_epi16(_mm256_shuffle_epi32(v, 0xB1),
                            _mm256_sign_epi16(v, _mm256_set1_epi64x(0xFFFFFFFF00010001)));
}

AVX2_INLINE vec butterfly4(vec v)
{
    const int64_t plus = 0x0001000100010001;
    return _mm256_add_epi16(_mm256_shuffle_epi32(v, 0x4E),
                            _mm256_sign_epi16(v, _mm256_setr_epi64x(plus, -1, plus, -1)));
}

/* The last butterfly, between the halves, would overflow; but |a + b| + |a - b| = 2 max(|a|, |b|). */
AVX2_INLINE vec last_butterfly(vec a, vec b)
{
    a = _mm256_abs_epi16(a);
    b = _mm256_abs_epi16(b);
    return add_pairs(_mm256_max_epi16(_mm256_blend_epi32(a, b, 0xF0), _mm256_permute2x128_si256(a, b, 0x21)));
}

AVX2_INLINE vec hadamard8(const sample *a, intptr_t a_stride, const sample *b, intptr_t b_stride)
{
    vec r[4];
    for (int i = 0; i < 4; i++)
        r[i] = _mm256_sub_epi16(load(a + 2 * i * a_stride, a_stride, 8), load(b + 2 * i * b_stride, b_stride, 8));
    vec s0 = _mm256_add_epi16(r[0], r[1]), d0 = _mm256_sub_epi16(r[0], r[1]);
    vec s1 = _mm256_add_epi16(r[2], r[3]), d1 = _mm256_sub_epi16(r[2], r[3]);
    r[0] = _mm256_add_epi16(s0, s1);
    r[1] = _mm256_sub_epi16(s0, s1);
    r[2] = _mm256_add_epi16(d0, d1);
    r[3] = _mm256_sub_epi16(d0, d1);
    for (int i = 0; i < 4; i++)
        r[i] = butterfly4(butterfly2(butterfly1(r[i])));
    return _mm256_add_epi32(last_butterfly(r[0], r[1]), last_butterfly(r[2], r[3]));
}

/* Two cells at once, one in each half. Interleaving rows brings a row's columns into different vectors, so
 * that every butterfly is between whole vectors. The cells lie beside each other, or one below the other. */
#define BUTTERFLY(a, b) (other = (a), (a) = _mm256_add_epi16(other, b), (b) = _mm256_sub_epi16(other, b))
#define INTERLEAVE(bits, a, b) \
    (other = (a), (a) = _mm256_unpacklo_epi##bits(other, b), (b) = _mm256_unpackhi_epi##bits(other, b))

AVX2_INLINE vec hadamard8_twice(const sample *a, intptr_t a_stride, const sample *b, intptr_t b_stride, int beside)
{
    vec r[8], other, sum = _mm256_setzero_si256();
    for (int i = 0; i < 8; i++, a += a_stride, b += b_stride)
        r[i] = beside ? _mm256_sub_epi16(load16(a), load16(b))
                      : _mm256_sub_epi16(halves(a, a + 8 * a_stride), halves(b, b + 8 * b_stride));
    for (int i = 0; i < 4; i++)
        BUTTERFLY(r[i], r[i + 4]);
    for (int i = 0; i < 8; i += 4) {
        vec *q = r + i;
        BUTTERFLY(q[0], q[2]), BUTTERFLY(q[1], q[3]), BUTTERFLY(q[0], q[1]), BUTTERFLY(q[2], q[3]);
        INTERLEAVE(16, q[0], q[1]), INTERLEAVE(16, q[2], q[3]), BUTTERFLY(q[0], q[1]), BUTTERFLY(q[2], q[3]);
        INTERLEAVE(32, q[0], q[2]), INTERLEAVE(32, q[1], q[3]), BUTTERFLY(q[0], q[2]), BUTTERFLY(q[1], q[3]);
        for (int k = 0; k < 4; k += 2) {
            INTERLEAVE(64, q[k], q[k + 1]);
            other = _mm256_max_epi16(_mm256_abs_epi16(q[k]), _mm256_abs_epi16(q[k + 1]));
            sum = _mm256_add_epi32(sum, add_pairs(other));
        }
    }
    return sum;
}

AVX2 static int satd(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    vec sum = _mm256_setzero_si256();
    if (w == 8 && h == 8)
        return sum_lanes(hadamard8(a, a_stride, b, b_stride)) >> 1;
    if (w == 8 && h > 8) {
        for (intptr_t y = 0; y < h; y += 16)
            sum = _mm256_add_epi32(sum, hadamard8_twice(a + y * a_stride, a_stride, b + y * b_stride, b_stride, 0));
        return sum_lanes(sum) >> 1;
    }
    if (w > 8 && h >= 8) {
        for (intptr_t y = 0; y < h; y += 8)
            for (intptr_t x = 0; x < w; x += 16)
                sum = _mm256_add_epi32(
                    sum, hadamard8_twice(a + y * a_stride + x, a_stride, b + y * b_stride + x, b_stride, 1));
        return sum_lanes(sum) >> 1;
    }
    for (intptr_t y = 0; y < h; y += 4)
        for (intptr_t x = 0; x < w; x += 4) {
            vec v = _mm256_sub_epi16(load(a + y * a_stride + x, a_stride, 4), load(b + y * b_stride + x, b_stride, 4));
            sum = _mm256_add_epi32(sum, last_butterfly(butterfly4(butterfly2(butterfly1(v))), _mm256_setzero_si256()));
        }
    return sum_lanes(sum);
}

/* Note the two cells' sums, `apart` from each other, and return their total. */
AVX2_INLINE int note_cells(uint16_t *sums, int apart, vec both)
{
    __m128i s = _mm_hadd_epi32(low_half(both), high_half(both));
    s = _mm_srli_epi32(_mm_hadd_epi32(s, s), 1);
    uint32_t words = _mm_cvtsi128_si32(_mm_packus_epi32(s, s));
    sums[0] = words;
    sums[apart] = words >> 16;
    return (words & 0xFFFF) + (words >> 16);
}

AVX2 static int satd_cells(uint16_t *sums, const sample *a, int a_stride, const sample *b, int b_stride, int w, int h)
{
    int total = 0;
    if (w == 8 && h == 8) {
        total = sum_lanes(hadamard8(a, a_stride, b, b_stride)) >> 1;
        return sums[0] = total < 0xFFFF ? total : 0xFFFF;
    }
    for (intptr_t y = 0; y < h; y += w == 8 ? 16 : 8) {
        const sample *ours = a + y * a_stride, *theirs = b + y * b_stride;
        uint16_t *row = sums + y / 8 * CELL_ROW;
        if (w == 8)
            total += note_cells(row, CELL_ROW, hadamard8_twice(ours, a_stride, theirs, b_stride, 0));
        else
            for (intptr_t x = 0; x < w; x += 16)
                total += note_cells(row + x / 8, 1, hadamard8_twice(ours + x, a_stride, theirs + x, b_stride, 1));
    }
    return total;
}

AVX2 static void cell_errors(int32_t *energies, int32_t *sums, const sample *a, int a_stride, const sample *b, int w,
                             int h)
{
    for (intptr_t top = 0; top < h; top += 8)
        for (intptr_t x = 0; x < w; x += 16, energies += 2, sums += 2) {
            vec energy = _mm256_setzero_si256(), sum = energy;
            for (intptr_t y = top; y < top + 8; y++) {
                vec error = _mm256_sub_epi16(load16(a + y * a_stride + x), load16(b + y * STRIDE + x));
                AHEAD(a, a_stride);
                energy = _mm256_add_epi32(energy, _mm256_madd_epi16(error, error));
                sum = _mm256_add_epi16(sum, error);
            }
            vec both = _mm256_hadd_epi32(energy, add_pairs(sum));
            __m128i totals = _mm_shuffle_epi32(_mm_hadd_epi32(low_half(both), high_half(both)), 0xD8);
            _mm_storeu_si64(energies, totals);
            _mm_storeu_si64(sums, _mm_srli_si128(totals, 8));
        }
}

AVX2_INLINE void grid_errors_with(int16_t *sums, const sample *a, intptr_t a_stride, const sample *b, int w, int h)
{
    __m128i columns[8] = {0};
    for (intptr_t x = 0; x < w; x += 16) { /* a block 8 wide fills both halves alike */
        vec r[8];
        for (intptr_t row = 0, y = 0; row < 8; row++) {
            r[row] = _mm256_setzero_si256();
            for (int i = 0; i < h / 8; i++, y++)
                r[row] = _mm256_add_epi16(r[row], _mm256_abs_epi16(_mm256_sub_epi16(
                    load(a + y * a_stride + x, 0, w == 8 ? 8 : 16), load(b + y * STRIDE + x, 0, w == 8 ? 8 : 16))));
        }
        transpose_halves(r);
        for (int i = 0; i < (w == 8 ? 8 : 16); i++) {
            __m128i *column = columns + (x + i) * 8 / w;
            *column = _mm_adds_epi16(*column, i < 8 ? low_half(r[i]) : high_half(r[i - 8]));
        }
    }
    memcpy(sums, columns, sizeof columns);
}

AVX2 static void grid_errors(int16_t *sums, const sample *a, int a_stride, const sample *b, int w, int h)
{
    if (w == 8)
        grid_errors_with(sums, a, a_stride, b, 8, h);
    else if (w == 16)
        grid_errors_with(sums, a, a_stride, b, 16, h);
    else if (w == 32)
        grid_errors_with(sums, a, a_stride, b, 32, h);
    else
        grid_errors_with(sums, a, a_stride, b, 64, h);
}

AVX2 static void sad_cross(int32_t *sums, const sample *a, const sample *b, int stride)
{
    const intptr_t steps[4] = {1, -1, stride, -stride};
    vec s[4] = {0};
    for (intptr_t y = 0; y < 8; y += 2) {
        vec ours = load(a + y * stride, stride, 8);
        for (int i = 0; i < 4; i++)
            s[i] = _mm256_add_epi16(
                s[i], _mm256_abs_epi16(_mm256_sub_epi16(ours, load(b + y * stride + steps[i], stride, 8))));
    }
    vec all = add_pairs(_mm256_hadd_epi16(_mm256_hadd_epi16(s[0], s[1]), _mm256_hadd_epi16(s[2], s[3])));
    store8(sums, _mm_add_epi32(low_half(all), high_half(all)));
}

/* The sums of four vectors' lanes. A half's sum just fits 32 bits, for the products of a whole block. */
AVX2_INLINE vec sum_four_wide(vec a, vec b, vec c, vec d)
{
    vec all = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
    return _mm256_add_epi64(_mm256_cvtepi32_epi64(low_half(all)), _mm256_cvtepi32_epi64(high_half(all)));
}

AVX2 static void gradients(int64_t *sums, const sample *source, int stride, const sample *guess, int w, int h)
{
    vec s[6] = {0};
    EACH_VECTOR(w, h,
        vec gx = _mm256_sub_epi16(GET(source + 1, stride), GET(source - 1, stride));
        vec gy = _mm256_sub_epi16(GET(source + stride, stride), GET(source - stride, stride));
        vec error = _mm256_sub_epi16(GET(source, stride), GET(guess, STRIDE));
        s[0] = _mm256_add_epi32(s[0], _mm256_madd_epi16(gx, gx));
        s[1] = _mm256_add_epi32(s[1], _mm256_madd_epi16(gx, gy));
        s[2] = _mm256_add_epi32(s[2], _mm256_madd_epi16(gy, gy));
        s[3] = _mm256_add_epi32(s[3], _mm256_madd_epi16(gx, error));
        s[4] = _mm256_add_epi32(s[4], _mm256_madd_epi16(gy, error));
        s[5] = _mm256_add_epi32(s[5], _mm256_madd_epi16(error, error)));
    store16(sums, sum_four_wide(s[0], s[1], s[2], s[3]));
    store8(sums + 4, low_half(sum_four_wide(s[4], s[5], s[4], s[5])));
}

static void install_measures(Kernels *table)
{
    table->sad = sad;
    table->sse = sse;
    table->satd = satd;
    table->satd_cells = satd_cells;
    table->cell_errors = cell_errors;
    table->grid_errors = grid_errors;
    table->sad_cross = sad_cross;
    table->gradients = gradients;
}
