/* The AVX2 twin of ext/dsp/plain/deblock.pxi. */
#include "vectors.h"

#define ADD _mm256_add_epi16
#define SUB _mm256_sub_epi16

AVX2_INLINE vec sum_of_four(vec v)
{
    v = ADD(v, _mm256_shuffle_epi32(v, 0xB1));
    return ADD(v, _mm256_or_si256(_mm256_slli_epi32(v, 16), _mm256_srli_epi32(v, 16)));
}

AVX2_INLINE vec distance(vec a, vec b) { return _mm256_abs_epi16(SUB(a, b)); }
AVX2_INLINE vec below(vec a, vec b) { return _mm256_cmpgt_epi16(b, a); }
AVX2_INLINE vec times16(vec v, int factor) { return _mm256_mullo_epi16(v, _mm256_set1_epi16(factor)); }
AVX2_INLINE vec over(vec v, int bits) { return _mm256_mulhrs_epi16(v, _mm256_set1_epi16(1 << (15 - bits))); }

/* One side of the edge: s[0] touches it, and `t` is the other side. Unless `any_strong`, a constant, the
 * compiler leaves the wide filter out. */
AVX2_INLINE void filter_side(vec out[3], const vec s[4], const vec t[4], vec step, vec limit, vec smooth, vec strong,
                             int any_strong)
{
    vec middle = ADD(ADD(s[1], s[0]), t[0]);
    vec wide[3] = {over(ADD(ADD(s[2], t[1]), ADD(middle, middle)), 3), over(ADD(s[2], middle), 2),
                   over(ADD(ADD(ADD(s[3], s[3]), times16(s[2], 3)), middle), 3)};
    vec second = _mm256_srai_epi16(ADD(SUB(_mm256_avg_epu16(s[2], s[0]), s[1]), step), 1);
    vec narrow[3] = {step, _mm256_and_si256(clip_within(second, _mm256_srai_epi16(limit, 1)), smooth),
                     _mm256_setzero_si256()};
    for (int i = 0; i < 3; i++) {
        vec change = clip_within(SUB(wide[i], s[i]), times16(limit, 3 - i));
        out[i] = clip_sample(ADD(s[i], any_strong ? _mm256_blendv_epi8(narrow[i], change, strong) : narrow[i]));
    }
}

/* r[0] to r[7] lie across the edge, which is between r[3] and r[4]. */
AVX2_INLINE void filter_lines(vec r[8], vec limit, vec flat)
{
    const vec p[4] = {r[3], r[2], r[1], r[0]}, q[4] = {r[4], r[5], r[6], r[7]};
    vec bend_p = sum_of_four(distance(ADD(p[2], p[0]), ADD(p[1], p[1])));
    vec bend_q = sum_of_four(distance(ADD(q[2], q[0]), ADD(q[1], q[1])));
    vec bend = ADD(bend_p, bend_q);
    vec on = below(bend, ADD(flat, flat));
    vec tilt = sum_of_four(ADD(distance(p[3], p[0]), distance(q[3], q[0])));
    vec strong = _mm256_and_si256(below(ADD(bend, tilt), _mm256_srai_epi16(flat, 1)),
                                  below(sum_of_four(distance(p[0], q[0])), times16(limit, 10)));
    vec step = over(SUB(times16(SUB(q[0], p[0]), 9), times16(SUB(q[1], p[1]), 3)), 4);
    on = _mm256_and_si256(on, below(_mm256_abs_epi16(step), times16(limit, 10)));
    step = _mm256_and_si256(clip_within(step, limit), on);
    vec side = _mm256_srai_epi16(times16(flat, 3), 3), out_p[3], out_q[3];
    vec smooth_p = _mm256_and_si256(on, below(bend_p, side)), smooth_q = _mm256_and_si256(on, below(bend_q, side));
    vec back = SUB(_mm256_setzero_si256(), step);
    if (_mm256_testz_si256(strong, strong)) {
        filter_side(out_p, p, q, step, limit, smooth_p, strong, 0);
        filter_side(out_q, q, p, back, limit, smooth_q, strong, 0);
    } else {
        filter_side(out_p, p, q, step, limit, smooth_p, strong, 1);
        filter_side(out_q, q, p, back, limit, smooth_q, strong, 1);
    }
    for (int i = 0; i < 3; i++) {
        r[3 - i] = out_p[i];
        r[4 + i] = out_q[i];
    }
}

AVX2 static void deblock(sample *edge, int stride, int vertical, const int16_t *limits, const int16_t *flatness)
{
    vec r[8];
    if (vertical) {
        for (int i = 0; i < 8; i++)
            r[i] = load(edge + i * stride - 4, 8 * stride, 8);
        transpose_halves(r);
        filter_lines(r, per_row(limits, 4), per_row(flatness, 4));
        transpose_halves(r);
        for (int i = 0; i < 8; i++)
            store(edge + i * stride - 4, 8 * stride, 8, r[i]);
    } else {
        for (int i = 0; i < 8; i++)
            r[i] = load16(edge + (i - 4) * stride);
        filter_lines(r, per_row(limits, 4), per_row(flatness, 4));
        for (int i = 1; i < 7; i++)
            store16(edge + (i - 4) * stride, r[i]);
    }
}

static void install_deblock(Kernels *table) { table->deblock = deblock; }
