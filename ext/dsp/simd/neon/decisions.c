/* NEON twins of ext/dsp/plain/decisions.pxi. Each product is rounded before it is added, as it is there.
 *
 * The trellis keeps the costs of its eight states in two vectors. By PREVIOUS_STATE, even levels of quantiser 0
 * lead from states 0, 2, 4, 6 to the first four, and those of quantiser 1 from 7, 5, 3, 1 to the last four. Odd
 * levels lead from the same states, with the two halves swapped. */
#include "vectors.h"

static const float NEVER = 1e30f;

INLINE float32x4_t swap_halves(float32x4_t v) { return vextq_f32(v, v, 2); }

/* The costs of the states that use a quantiser, in the order above. */
INLINE float32x4_t costs_before(const float32x4_t costs[2], int quantiser)
{
    return quantiser ? vrev64q_f32(vuzp2q_f32(costs[1], costs[0])) : vuzp1q_f32(costs[0], costs[1]);
}

/* Take the other cost where it is lower, and return where that is. */
INLINE uint32x4_t take_cheaper(float32x4_t *costs, float32x4_t other)
{
    const uint32x4_t cheaper = vcltq_f32(other, *costs);
    *costs = vbslq_f32(cheaper, other, *costs);
    return cheaper;
}

/* A first level leads to state 0 if it is even, and to state 2 if it is odd. */
INLINE float32x4_t start_costs(const float *starts)
{
    return vzip1q_f32(vld1q_f32(starts), vdupq_n_f32(__builtin_inff()));
}

INLINE uint16x8_t narrow_masks(uint32x4_t low, uint32x4_t high)
{
    return vuzp1q_u16(vreinterpretq_u16_u32(low), vreinterpretq_u16_u32(high));
}

INLINE uint16_t choice_bits(uint16x8_t by_odd, uint16x8_t started)
{
    const uint16x8_t bits = {1, 2, 4, 8, 16, 32, 64, 128};
    return vaddvq_u16(vsliq_n_u16(vandq_u16(by_odd, bits), vandq_u16(started, bits), STATES));
}

static void trellis(uint16_t *choices, float *totals, const float *branches, const float *starts, int count)
{
    const float32x4_t never = vdupq_n_f32(NEVER);
    float32x4_t costs[2] = {never, never};
    for (intptr_t i = count - 1; i >= 0; i--) {
        const float32x4_t before[2] = {costs_before(costs, 0), costs_before(costs, 1)};
        uint32x4_t by_odd[2];
        UNROLLED for (int q = 0; q < 2; q++) {
            const float *branch = branches + 4 * i + 2 * q;
            costs[q] = vaddq_f32(before[q], vdupq_n_f32(branch[0]));
            by_odd[q] = take_cheaper(costs + q, swap_halves(vaddq_f32(before[q], vdupq_n_f32(branch[1]))));
            costs[q] = vminq_f32(costs[q], never);
        }
        const uint32x4_t started = take_cheaper(costs, start_costs(starts + 4 * i));
        choices[i] = choice_bits(narrow_masks(by_odd[0], by_odd[1]), narrow_masks(started, vdupq_n_u32(0)));
    }
    vst1q_f32(totals, costs[0]);
    vst1q_f32(totals + 4, costs[1]);
}

/* The prices of an even level and those of an odd one, in the order of costs_before. */
INLINE float32x4x2_t prices_before(const float *prices, const int16_t *class_offsets, const int16_t *quarters,
                                   int quantiser)
{
    float32x2_t pairs[4];
    UNROLLED for (int i = 0; i < 4; i++)
        pairs[i] = vld1_f32(prices + 2 * quantiser + class_offsets[quarters[PREVIOUS_STATE[4 * quantiser + i][0]]]);
    return vuzpq_f32(vcombine_f32(pairs[0], pairs[1]), vcombine_f32(pairs[2], pairs[3]));
}

/* For each of eight lanes of 16 bits, the two bytes that `shuffle` needs to fetch the lane of this number. */
INLINE uint16x8_t lane_bytes(uint16x8_t lanes) { return vmlaq_n_u16(vdupq_n_u16(0x0100), lanes, 0x0202); }

/* Bytes that are out of range fetch zeros. */
INLINE vec shuffle(vec v, uint16x8_t bytes)
{
    return vreinterpretq_s16_u8(vqtbl1q_u8(vreinterpretq_u8_s16(v), vreinterpretq_u8_u16(bytes)));
}

static void trellis_paths(uint16_t *choices, float *totals, const PathStep *steps, const float *starts,
                          const int16_t *class_offsets, int count)
{
    const uint8x8x2_t previous = vld2_u8((const uint8_t *)PREVIOUS_STATE);
    const uint16x8_t even_order = lane_bytes(vmovl_u8(previous.val[0]));
    const uint16x8_t odd_order = lane_bytes(vmovl_u8(previous.val[1]));
    const uint16x8_t even_branches = lane_bytes((uint16x8_t){0, 0, 0, 0, 2, 2, 2, 2});
    const uint16x8_t odd_branches = lane_bytes((uint16x8_t){1, 1, 1, 1, 3, 3, 3, 3});
    const uint16x8_t start_branches = lane_bytes((uint16x8_t){0, 0, 1, 0, 0, 0, 0, 0});
    vec templates[TEMPLATE_ROWS] = {0};
    float32x4_t costs[2] = {vdupq_n_f32(NEVER), vdupq_n_f32(NEVER)};
    for (intptr_t i = count - 1; i >= 0; i--) {
        const PathStep *step = steps + i;
        const float32x4_t before[2] = {costs_before(costs, 0), costs_before(costs, 1)};
        vec *own = templates + step->row;
        const vec sums = vqaddq_s16(own[0], own[1]);
        int16_t quarters[STATES];
        uint32x4_t odd_wins[2];
        vst1q_s16(quarters, vminq_s16(vshrq_n_s16(sums, 2), vdupq_n_s16(TEMPLATE_TABLE - 1)));
        UNROLLED for (int q = 0; q < 2; q++) {
            const float32x4x2_t prices = prices_before(step->prices, class_offsets, quarters, q);
            const float *change = step->changes + 2 * q;
            const float32x4_t odd = vaddq_f32(vaddq_f32(before[q], vdupq_n_f32(change[1])), prices.val[1]);
            costs[q] = vaddq_f32(vaddq_f32(before[q], vdupq_n_f32(change[0])), prices.val[0]);
            odd_wins[q] = take_cheaper(costs + q, swap_halves(odd));
        }
        const uint16x8_t by_odd = narrow_masks(odd_wins[0], odd_wins[1]);
        const uint16x8_t started = narrow_masks(take_cheaper(costs, start_costs(starts + 4 * i)), vdupq_n_u32(0));
        choices[i] = choice_bits(by_odd, started);

        /* Each state takes the templates of the one that it came from, or zeros if its path starts here. */
        const uint16x8_t order = vorrq_u16(vbslq_u16(by_odd, odd_order, even_order), started);
        const uint16x8_t branches = vbslq_u16(started, start_branches, vbslq_u16(by_odd, odd_branches, even_branches));
        for (intptr_t row = 0; row < step->live_rows; row++)
            templates[row] = shuffle(templates[row], order);
        const vec passed_on = vqdmulhq_n_s16(shuffle(sums, order), TEMPLATE_SHARE << (15 - 4));
        *own = vqaddq_s16(shuffle(load_row(step->templates, 4), branches), passed_on);
    }
    vst1q_f32(totals, costs[0]);
    vst1q_f32(totals + 4, costs[1]);
}

static void hidden_layer(float *hidden, const float *weights, const float *inputs, int count)
{
    float32x4_t even[HIDDEN / 4], odd[HIDDEN / 4] = {0};
    UNROLLED for (int k = 0; k < HIDDEN / 4; k++)
        even[k] = vld1q_f32(weights + count * HIDDEN + 4 * k);
    for (intptr_t i = 0; i < count; i += 2, weights += 2 * HIDDEN)
        UNROLLED for (int k = 0; k < HIDDEN / 4; k++) {
            even[k] = vaddq_f32(even[k], vmulq_n_f32(vld1q_f32(weights + 4 * k), inputs[i]));
            odd[k] = vaddq_f32(odd[k], vmulq_n_f32(vld1q_f32(weights + HIDDEN + 4 * k), inputs[i + 1]));
        }
    UNROLLED for (int k = 0; k < HIDDEN / 4; k++)
        vst1q_f32(hidden + 4 * k, vaddq_f32(even[k], odd[k]));
}

static void install_decisions(Kernels *table)
{
    table->trellis = trellis;
    table->trellis_paths = trellis_paths;
    table->hidden_layer = hidden_layer;
}
