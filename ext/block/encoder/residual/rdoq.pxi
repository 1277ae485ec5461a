"""Choosing a block's levels: the cheapest path through the trellis of dependent quantisation.

This is rate-distortion optimised quantisation (RDOQ) by Viterbi's algorithm (Schwarz and others, 2021). A
level's price depends on its neighbours, which are not chosen yet. H.266's encoders keep contexts for each
path, and so can ours (paths.pxi). Otherwise plainly rounded levels stand in for the neighbours; all paths
then share one set of prices, and the eight states fit one SIMD vector.
"""

cdef float STAND_IN_ROUNDING = 0.9  # steps added before a stand-in level is rounded down
cdef float LEAST_LAST = 1.25  # the steps that the last coefficient needs


cdef struct Trellis:
    float branches[MAX_BLOCK_LEVELS][BRANCHES]  # costs by quantiser, then by parity
    float starts[MAX_BLOCK_LEVELS][BRANCHES]  # the first two are those of a path that starts here
    int16_t wholes[MAX_BLOCK_LEVELS]  # steps in each coefficient
    int16_t groups[MAX_BLOCK_LEVELS]  # of contexts, by the stand-ins
    uint16_t choices[MAX_BLOCK_LEVELS]


cdef inline void weigh_small(
    float* branches, const LevelPrices* prices, float x, int whole, float weight, float more
) noexcept nogil:
    """The local copies tell the compiler that nothing overlaps, so that it uses one vector."""
    cdef float multiples[BRANCHES]
    cdef float costs[BRANCHES]
    cdef int k
    memcpy(multiples, small_multiples[whole], sizeof(multiples))
    memcpy(costs, prices.by_steps[whole], sizeof(costs))
    for k in range(BRANCHES):
        costs[k] = costs[k] + weight * multiples[k] * (multiples[k] - (x + x)) + more
    memcpy(branches, costs, sizeof(costs))


cdef void weigh_large(
    float* branches, const LevelPrices* prices, float x, int whole, float weight, int template_sum, float more
) noexcept nogil:
    cdef int branch, multiple
    for branch in range(BRANCHES):
        multiple = multiple_of(whole, branch)
        branches[branch] = (
            more + prices.by_steps[SMALL_STEPS][branch] + escape_bits((multiple + 1) >> 1, template_sum)
        )
        branches[branch] += weight * multiple * (multiple - (x + x))


cdef void weigh_branches(
    Search* search, Trellis* trellis, const LevelContexts* contexts, const sample* coefficients, int count,
    float per_step, float weight,
) noexcept nogil:
    """A branch costs its bits, and the change in error when x steps are coded as its multiple, not as 0."""
    cdef LevelContexts local = contexts[0]
    cdef Templates templates
    cdef const LastPrices* lasts = refresh_rates(search, contexts)
    cdef const LevelPrices* last_levels = search.rates.last_levels[contexts.level_set]
    cdef const LevelPrices* prices
    cdef float x, last_bits
    cdef int i, place, row, column, whole, small, template_sum, group
    memset(&templates, 0, sizeof(Templates))
    for i in range(count - 1, -1, -1):
        place, row = local.scan.places[i], local.scan.rows[i]
        column, template_sum = place - row * STRIDE, template_at(&templates, row)
        x = magnitude(coefficients[place]) * per_step
        whole = trellis.wholes[i] = min(<int>x, 2 * MAX_LEVEL - 4)
        update_template(&templates, row, template_sum, <int>(x + STAND_IN_ROUNDING) >> 1)
        group = trellis.groups[i] = level_group(&local, i, template_sum)
        prices = &search.rates.levels[group]
        last_bits = lasts.columns[column] + lasts.rows[column > 1][row]
        small = min(whole, SMALL_STEPS - 1)  # large ones too, so that the usual way has no branch
        weigh_small(trellis.branches[i], prices, x, small, weight, 0)
        weigh_small(trellis.starts[i], last_levels + (i > 0), x, small, weight, last_bits)
        if whole >= SMALL_STEPS:
            weigh_large(trellis.branches[i], prices, x, whole, weight, template_sum, 0)
            weigh_large(trellis.starts[i], last_levels + (i > 0), x, whole, weight, 0, last_bits)


cdef inline int level_of(int whole, int branch, int coefficient) noexcept nogil:
    cdef int size = small_levels[whole][branch] if whole < SMALL_STEPS else level_size(whole, branch)
    return -size if coefficient < 0 else size


cdef int follow_path(
    const Trellis* trellis, int state, const int16_t* places, const sample* coefficients, int16_t* levels
) noexcept nogil:
    """Walk back from the state after DC to where the path starts, and return how many levels it has."""
    cdef int i = 0, parity
    while not trellis.choices[i] >> (STATES + state) & 1:
        parity = trellis.choices[i] >> state & 1
        state = PREVIOUS_STATE[state][parity]
        levels[i] = level_of(trellis.wholes[i], 2 * (state & 1) + parity, coefficients[places[i]])
        i += 1
    parity = state != NEXT_STATE[0][0]  # every path starts in state 0
    levels[i] = level_of(trellis.wholes[i], parity, coefficients[places[i]])
    return i + 1


cdef float quantise(
    Search* search, const TransformBlock* block, float inverse_lambda, const sample* coefficients,
    Levels* coded, int16_t* levels, bint by_paths,
) noexcept nogil:
    """Fill in the levels and their count; return the change in cost against none, which is not above 0."""
    cdef Trellis trellis
    cdef float totals[STATES]
    cdef LevelContexts contexts = level_contexts(block, coded.transform_type)
    cdef const Scan* scan = contexts.scan
    cdef float step = coefficient_step(block) * <float>(1.0 / (1 << STEP_BITS))
    cdef float step_in_samples = sample_step(block.qp) * <float>(1.0 / (1 << STEP_BITS))
    cdef int state, best = 0, threshold = min(<int>(step * LEAST_LAST), INT16_MAX)
    cdef int count = kernels.last_above(coefficients, scan.ranks, scan.w, scan.h, threshold)
    coded.count = 0
    if not count:
        return 0
    cdef float weight = inverse_lambda * step_in_samples * step_in_samples
    weigh_branches(search, &trellis, &contexts, coefficients, count, 1 / step, weight)
    if by_paths:
        search_paths(search, &trellis, totals, &contexts, count)
    else:
        kernels.trellis(trellis.choices, totals, trellis.branches[0], trellis.starts[0], count)
    for state in range(1, STATES):
        if totals[state] < totals[best]:
            best = state
    if totals[best] >= 0:
        return 0
    coded.count = follow_path(&trellis, best, scan.places, coefficients, levels)
    return totals[best]
