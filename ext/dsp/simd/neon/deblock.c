/* The NEON twin of ext/dsp/plain/deblock.pxi. A vector holds one sample of each of eight lines. */
#include "vectors.h"

/* In each lane, the sum over its group of four lines. */
INLINE vec sum_of_four(vec v)
{
    v = vaddq_s16(v, vrev32q_s16(v));
    return vaddq_s16(v, vrev64q_s16(v));
}

INLINE vec bend_of(const vec s[4]) { return sum_of_four(vabdq_s16(vaddq_s16(s[2], s[0]), vaddq_s16(s[1], s[1]))); }
INLINE vec only_where(uint16x8_t mask, vec v) { return vandq_s16(vreinterpretq_s16_u16(mask), v); }

/* Both filters on one side of the edge, and the choice between them. s[0] touches the edge, and `t` is the
 * other side. The results go to out[0], out[step] and out[2 * step]. */
INLINE void filter_side(vec *out, int step, const vec s[4], const vec t[4], vec change, vec limit, uint16x8_t smooth,
                        uint16x8_t strong)
{
    const vec middle = vaddq_s16(vaddq_s16(s[1], s[0]), t[0]);
    const vec low_passed[3] = {
        vrshrq_n_s16(vmlaq_n_s16(vaddq_s16(s[2], t[1]), middle, 2), 3),
        vrshrq_n_s16(vaddq_s16(s[2], middle), 2),
        vrshrq_n_s16(vmlaq_n_s16(vmlaq_n_s16(middle, s[3], 2), s[2], 3), 3),
    };
    const vec second = vhaddq_s16(vsubq_s16(vrhaddq_s16(s[2], s[0]), s[1]), change);
    const vec weak[3] = {change, only_where(smooth, clip_within(second, vshrq_n_s16(limit, 1))), vdupq_n_s16(0)};
    UNROLLED for (int i = 0; i < 3; i++) {
        vec strongly = clip_within(vsubq_s16(low_passed[i], s[i]), vmulq_n_s16(limit, 3 - i));
        out[i * step] = clip_sample(vaddq_s16(s[i], vbslq_s16(strong, strongly, weak[i])));
    }
}

/* r[0] to r[7] lie across the edge, which is between r[3] and r[4]. */
INLINE void filter_lines(vec r[8], vec limit, vec flat)
{
    const vec p[4] = {r[3], r[2], r[1], r[0]}, q[4] = {r[4], r[5], r[6], r[7]};
    const vec bend_p = bend_of(p), bend_q = bend_of(q), bend = vaddq_s16(bend_p, bend_q);
    const vec tilt = sum_of_four(vabaq_s16(vabdq_s16(p[3], p[0]), q[3], q[0]));
    const vec jump = sum_of_four(vabdq_s16(p[0], q[0])), ten_limits = vmulq_n_s16(limit, 10);
    const vec side_flat = vshrq_n_s16(vmulq_n_s16(flat, 3), 3);
    vec change = vrshrq_n_s16(vmlsq_n_s16(vmulq_n_s16(vsubq_s16(q[0], p[0]), 9), vsubq_s16(q[1], p[1]), 3), 4);
    const uint16x8_t level = vcltq_s16(vaddq_s16(bend, tilt), vshrq_n_s16(flat, 1));
    const uint16x8_t strong = vandq_u16(level, vcltq_s16(jump, ten_limits));
    const uint16x8_t weak = vandq_u16(vcltq_s16(bend, vaddq_s16(flat, flat)), vcltq_s16(vabsq_s16(change), ten_limits));
    change = only_where(weak, clip_within(change, limit));
    filter_side(r + 3, -1, p, q, change, limit, vandq_u16(weak, vcltq_s16(bend_p, side_flat)), strong);
    filter_side(r + 4, 1, q, p, vnegq_s16(change), limit, vandq_u16(weak, vcltq_s16(bend_q, side_flat)), strong);
}

INLINE void deblock_eight(sample *first, intptr_t stride, int vertical, const int16_t *limits, const int16_t *flatness)
{
    vec r[8];
    UNROLLED for (int i = 0; i < 8; i++)
        r[i] = vld1q_s16(first + i * stride);
    if (vertical)
        transpose8(r);
    filter_lines(r, per_row(limits, 4), per_row(flatness, 4));
    if (vertical)
        transpose8(r);
    UNROLLED for (int i = 0; i < 8; i++)
        if (vertical || (i > 0 && i < 7))
            vst1q_s16(first + i * stride, r[i]);
}

static void deblock(sample *edge, int stride, int vertical, const int16_t *limits, const int16_t *flatness)
{
    for (intptr_t line = 0; line < 16; line += 8, limits += 2, flatness += 2) {
        if (!limits[0] && !limits[1])
            continue;
        if (vertical)
            deblock_eight(edge + line * stride - 4, stride, 1, limits, flatness);
        else
            deblock_eight(edge + line - 4 * stride, stride, 0, limits, flatness);
    }
}

static void install_deblock(Kernels *table) { table->deblock = deblock; }
