/* AVX2 twins of ext/dsp/plain/decisions.pxi. */
#include "vectors.h"

/* Four states that share a quantiser lead to four others, in one order by even levels and in another by odd. */
AVX2_INLINE __m128 cheaper(__m128 even, __m128 odd, const float *branch, int *by_odd)
{
    even = _mm_add_ps(even, _mm_broadcast_ss(branch));
    odd = _mm_add_ps(odd, _mm_broadcast_ss(branch + 1));
    *by_odd = _mm_movemask_ps(_mm_cmp_ps(odd, even, _CMP_LT_OQ));
    return _mm_min_ps(odd, even);
}

/* Two half vectors, because a shuffle within a half takes a cycle and one across takes eight. */
AVX2 static void trellis(uint16_t *choices, float *totals, const float *branches, const float *starts, int count)
{
    const __m128 never = _mm_set1_ps(1e30f);
    __m128 low = never, high = never;
    for (int i = count - 1; i >= 0; i--) {
        int low_odd, high_odd;
        const float *branch = branches + 4 * i;
        __m128 best = cheaper(_mm_shuffle_ps(low, high, 0x88), _mm_shuffle_ps(high, low, 0x88), branch, &low_odd);
        high = cheaper(_mm_shuffle_ps(high, low, 0x77), _mm_shuffle_ps(low, high, 0x77), branch + 2, &high_odd);
        __m128 start = _mm_unpacklo_ps(_mm_loadu_ps(starts + 4 * i), never);
        choices[i] = low_odd | high_odd << 4 | _mm_movemask_ps(_mm_cmp_ps(start, best, _CMP_LT_OQ)) << STATES;
        low = _mm_min_ps(start, best);
    }
    _mm_storeu_ps(totals, low);
    _mm_storeu_ps(totals + 4, high);
}

/* A row of PREVIOUS_STATE as a shuffle of floats, and as one of the bytes of 16-bit lanes. */
#define STATES_BEFORE(each, parity) \
    each(0, parity), each(1, parity), each(2, parity), each(3, parity), \
    each(4, parity), each(5, parity), each(6, parity), each(7, parity)
#define LANE(state, parity) PREVIOUS_STATE[state][parity]
#define BYTES(state, parity) (0x0100 + 0x0202 * PREVIOUS_STATE[state][parity])

/* The even and the odd price of four states, whose quantisers take turns. */
AVX2_INLINE __m256 price_pairs(const float *prices, const int16_t *offsets, const uint16_t *quarters, int first)
{
    const int16_t *at[4];
    for (int i = 0; i < 4; i++) {
        int state = first + (i & 1) + 4 * (i >> 1);
        at[i] = (const int16_t *)(prices + offsets[quarters[state]] + 2 * (state & 1));
    }
    return _mm256_castsi256_ps(four_quads(at[0], at[1], at[2], at[3]));
}

AVX2_INLINE __m128i narrow_mask(__m256 mask)
{
    return _mm_packs_epi32(low_half(_mm256_castps_si256(mask)), high_half(_mm256_castps_si256(mask)));
}

AVX2 static void trellis_paths(uint16_t *choices, float *totals, const PathStep *steps, const float *starts,
                               const int16_t *class_offsets, int count)
{
    const vec by_even = _mm256_setr_epi32(STATES_BEFORE(LANE, 0)), by_odd = _mm256_setr_epi32(STATES_BEFORE(LANE, 1));
    const __m128i bytes_by_even = _mm_setr_epi16(STATES_BEFORE(BYTES, 0));
    const __m128i bytes_by_odd = _mm_setr_epi16(STATES_BEFORE(BYTES, 1));
    const __m128i starts_odd = _mm_setr_epi16(0, 0, -1, 0, 0, 0, 0, 0);
    const __m128i even_branches = _mm_setr_epi8(0, 1, 0, 1, 0, 1, 0, 1, 4, 5, 4, 5, 4, 5, 4, 5);
    const __m256 no_start = _mm256_set1_ps(__builtin_inff());
    __m128i templates[TEMPLATE_ROWS];
    __m256 costs = _mm256_set1_ps(1e30f);
    for (int row = 0; row < steps[count - 1].live_rows; row++)
        templates[row] = _mm_setzero_si128();
    for (int i = count - 1; i >= 0; i--) {
        const PathStep *step = steps + i;
        uint16_t quarters[STATES];
        __m128i sums = _mm_adds_epi16(templates[step->row], templates[step->row + 1]);
        store8(quarters, _mm_min_epi16(_mm_srli_epi16(sums, 2), _mm_set1_epi16(TEMPLATE_TABLE - 1)));
        __m256 first = price_pairs(step->prices, class_offsets, quarters, 0);
        __m256 second = price_pairs(step->prices, class_offsets, quarters, 2);
        __m256 changes = _mm256_broadcast_ps((const __m128 *)step->changes);
        __m256 even = _mm256_add_ps(costs, _mm256_permute_ps(changes, 0x88));
        __m256 odd = _mm256_add_ps(costs, _mm256_permute_ps(changes, 0xDD));
        even = _mm256_permutevar8x32_ps(_mm256_add_ps(even, _mm256_shuffle_ps(first, second, 0x88)), by_even);
        odd = _mm256_permutevar8x32_ps(_mm256_add_ps(odd, _mm256_shuffle_ps(first, second, 0xDD)), by_odd);
        __m256 odd_wins = _mm256_cmp_ps(odd, even, _CMP_LT_OQ), best = _mm256_min_ps(odd, even);
        __m256 start = _mm256_permute_ps(_mm256_castps128_ps256(_mm_loadu_ps(starts + 4 * i)), 0x50);
        start = _mm256_blend_ps(no_start, start, 0x05);
        __m256 start_wins = _mm256_cmp_ps(start, best, _CMP_LT_OQ);
        choices[i] = _mm256_movemask_ps(odd_wins) | _mm256_movemask_ps(start_wins) << STATES;
        costs = _mm256_min_ps(start, best);

        __m128i started = narrow_mask(start_wins), is_odd = _mm_blendv_epi8(narrow_mask(odd_wins), starts_odd, started);
        __m128i order = _mm_or_si128(_mm_blendv_epi8(bytes_by_even, bytes_by_odd, is_odd), started); /* or zeros */
        for (int row = 0; row < step->live_rows; row++)
            templates[row] = _mm_shuffle_epi8(templates[row], order);
        __m128i branches = _mm_or_si128(even_branches, _mm_and_si128(is_odd, _mm_set1_epi8(2)));
        templates[step->row] = _mm_adds_epi16(
            _mm_shuffle_epi8(low_half(quad(step->templates)), branches),
            _mm_mulhi_epu16(_mm_shuffle_epi8(sums, order), _mm_set1_epi16(TEMPLATE_SHARE << 12)));
    }
    _mm256_storeu_ps(totals, costs);
}

AVX2 static void hidden_layer(float *hidden, const float *weights, const float *inputs, int count)
{
    __m256 sums[2][HIDDEN / 8];
    for (int k = 0; k < HIDDEN / 8; k++) {
        sums[0][k] = _mm256_loadu_ps(weights + count * HIDDEN + 8 * k);
        sums[1][k] = _mm256_setzero_ps();
    }
    for (intptr_t i = 0; i < count; i += 2)
        for (int odd = 0; odd < 2; odd++)
            for (int k = 0; k < HIDDEN / 8; k++)
                sums[odd][k] = _mm256_add_ps(sums[odd][k], _mm256_mul_ps(
                    _mm256_set1_ps(inputs[i + odd]), _mm256_loadu_ps(weights + (i + odd) * HIDDEN + 8 * k)));
    for (int k = 0; k < HIDDEN / 8; k++)
        _mm256_storeu_ps(hidden + 8 * k, _mm256_add_ps(sums[0][k], sums[1][k]));
}

static void install_decisions(Kernels *table)
{
    table->trellis = trellis;
    table->trellis_paths = trellis_paths;
    table->hidden_layer = hidden_layer;
}
