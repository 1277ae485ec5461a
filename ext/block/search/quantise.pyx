"""Choosing a block's levels: the cheapest path through the trellis of dependent quantisation.

A level's price depends on its neighbours, which are not chosen yet. Plainly rounded levels stand in for
them; all paths then share one set of prices, and the eight states fit one vector.
"""

from libc.stdint cimport uint16_t

from codec._ext.block.contexts cimport C_LEVEL, LEVEL_CROWDS, LEVEL_FLAGS, LEVEL_GROUP, LEVEL_PLACES
from codec._ext.block.kernels cimport kernels
from codec._ext.block.levels cimport (
    CROWD_MAP, MAX_LEVEL, Shape, add_to_crowds, clear_crowds, escape_order, last_level_context, level_context,
    price_lasts, shape_of,
)
from codec._ext.block.model cimport log2_of
from codec._ext.block.residual cimport STEP_BITS, step_of
from codec._ext.block.search.state cimport BLOCK_LEVELS, NEVER
from codec._ext.block.symbols cimport Coder, price_of
from codec._ext.block.table cimport STATES, STRIDE, magnitude, next_state
from codec._ext.block.transform cimport gain_bits, scan_of
from codec._ext.block.tune cimport T


cdef struct Trellis:
    float branches[BLOCK_LEVELS][4]  # by quantiser, then by parity
    int16_t options[BLOCK_LEVELS][4]  # the level of each branch
    float starts[BLOCK_LEVELS][2]
    uint16_t choices[BLOCK_LEVELS]


cdef int previous_state[2][8]


cdef inline void price_flags(const Coder* coder, int context, float* prices, int first) noexcept nogil:
    """The bits of the levels from `first` to 4, sign included, at every second place of `prices`."""
    cdef float ones = first
    cdef int level
    for level in range(first, LEVEL_FLAGS):
        prices[2 * level] = ones + price_of(coder, context + level, 0)
        ones += price_of(coder, context + level, 1) + (level == 0)
    prices[2 * LEVEL_FLAGS] = ones


cdef const float* refresh_rates(Search* search, const Shape* shape) noexcept nogil:
    """Bring the prices of this kind of block up to date, and return those of its last position."""
    cdef int group, quantiser, groups = LEVEL_PLACES * LEVEL_CROWDS
    cdef int size = shape.last_set * 16 + log2_of(shape.scan.w) * 4 + log2_of(shape.scan.h) - 10
    if not search.rates.fresh_levels[shape.level_set]:
        search.rates.fresh_levels[shape.level_set] = True
        for group in range(shape.level_set * groups, (shape.level_set + 1) * groups):
            for quantiser in range(2):
                price_flags(
                    &search.coder, C_LEVEL + group * LEVEL_GROUP + quantiser * LEVEL_FLAGS,
                    &search.rates.levels[group][0][quantiser], 0,
                )
    if not search.rates.fresh_lasts[size]:
        search.rates.fresh_lasts[size] = True
        price_lasts(&search.coder, shape, search.rates.lasts[size][0], search.rates.lasts[size][1])
    return search.rates.lasts[size][0]


cdef inline float level_bits(const float* prices, int level, int crowd) noexcept nogil:
    if level < LEVEL_FLAGS:
        return prices[2 * level]
    cdef int order = escape_order(crowd)
    return prices[2 * LEVEL_FLAGS] + (2 * log2_of(((level - LEVEL_FLAGS) >> order) + 1) + order + 1)


cdef inline float error_change(int multiple, float x, float weight) noexcept nogil:
    """How the cost of error changes if a coefficient of x steps is coded as `multiple` of them, not as 0."""
    return weight * multiple * (multiple - 2 * x)


cdef inline void weigh_large(
    float* branches, int16_t* options, const float* prices, float x, float weight, int crowd
) noexcept nogil:
    """Each quantiser offers its two nearest levels, one of each parity; zero may stand in for a two."""
    cdef int quantiser, level, lower, at
    for quantiser in range(2):
        lower = min(<int>((x + quantiser) * <float>0.5), MAX_LEVEL - 1)
        for level in range(lower, lower + 2):
            at = 2 * quantiser + (level & 1)
            options[at] = level
            branches[at] = level_bits(prices + quantiser, level, crowd) + error_change(2 * level - quantiser, x, weight)
        if lower == 1 and prices[quantiser] < branches[2 * quantiser]:
            branches[2 * quantiser], options[2 * quantiser] = prices[quantiser], 0


cdef void weigh_branches(
    Search* search, Trellis* trellis, const Shape* shape, const sample* coefficients, int count, float per_step,
    float weight,
) noexcept nogil:
    cdef uint16_t room[CROWD_MAP]
    cdef uint16_t* crowds = clear_crowds(room, shape.scan, count - 1)
    cdef const float* lasts = refresh_rates(search, shape)
    cdef float first_prices[2][10]
    cdef const float* prices
    cdef float* branches
    cdef int16_t* options
    cdef float x, where, least = T[16], rounding = T[17]
    cdef int i, place, level, lower, crowd
    for i in range(2):
        price_flags(&search.coder, last_level_context(shape, i), first_prices[i], 1)
    for i in range(count - 1, -1, -1):
        place = shape.scan.places[i]
        x, crowd = magnitude(coefficients[place]) * per_step, crowds[place]
        prices = search.rates.levels[(level_context(shape, i, crowd) - C_LEVEL) // LEVEL_GROUP][0]
        branches, options = trellis.branches[i], trellis.options[i]
        branches[0], branches[1] = prices[0], prices[2] + error_change(2, x, weight)
        branches[2], branches[3] = prices[1], prices[3] + error_change(1, x, weight)
        options[0], options[1], options[2], options[3] = 0, 1, 0, 1
        trellis.starts[i][0] = trellis.starts[i][1] = NEVER
        if x < rounding:
            continue
        add_to_crowds(crowds + place, 1 + <int>min(max(x - <float>1.2, 0) * <float>0.5, MAX_LEVEL))
        if x < least:
            continue
        where = lasts[place % STRIDE] + lasts[(32 if place % STRIDE < 2 else 64) + place // STRIDE]
        if x < 2:
            trellis.starts[i][1] = where + first_prices[i > 0][2] + error_change(2, x, weight)
            continue
        weigh_large(branches, options, prices, x, weight, crowd)
        lower = min(<int>(x * <float>0.5), MAX_LEVEL - 1)
        for level in range(lower, lower + 2):
            trellis.starts[i][level & 1] = (
                where + level_bits(first_prices[i > 0], level, 0) + error_change(2 * level, x, weight)
            )


cdef int follow_path(
    const Trellis* trellis, int state, const int16_t* places, const sample* coefficients, int16_t* levels
) noexcept nogil:
    """Walk back from the state after DC to where the path starts, and return how many levels it has."""
    cdef int i = 0, parity, level
    while not trellis.choices[i] >> (STATES + state) & 1:
        parity = trellis.choices[i] >> state & 1
        state = previous_state[parity][state]
        level = trellis.options[i][2 * (state & 1) + parity]
        levels[i] = -level if coefficients[places[i]] < 0 else level
        i += 1
    parity = state != next_state(0, 0)
    level = trellis.options[i][parity] or 2
    levels[i] = -level if coefficients[places[i]] < 0 else level
    return i + 1


cdef float quantise(
    Search* search, const Block* block, float weight, const sample* coefficients, Levels* coded, int16_t* levels
) noexcept nogil:
    """Fill in the levels and their count; return the change in cost against none, which is not above 0."""
    cdef Trellis trellis
    cdef float totals[8]
    cdef Shape shape = shape_of(scan_of(block.w, block.h), block.chroma, block.mode >= 0, coded.basis)
    cdef float step = step_of(block) * <float>(1.0 / (1 << STEP_BITS))
    cdef float true_step = 2 * step / (1 << (gain_bits(block.w, block.h) + 1))
    cdef int state, best = 0
    cdef int count = kernels.last_above(
        coefficients, shape.scan.ranks, shape.scan.w, shape.scan.h, min(<int>(step * T[16]), 32767)
    )
    coded.count = 0
    if not count:
        return 0
    weigh_branches(search, &trellis, &shape, coefficients, count, 1 / step, weight * true_step * true_step)
    kernels.trellis(trellis.choices, totals, trellis.branches[0], trellis.starts[0], count)
    for state in range(1, STATES):
        best = state if totals[state] < totals[best] else best
    if totals[best] >= 0:
        return 0
    coded.count = follow_path(&trellis, best, shape.scan.places, coefficients, levels)
    return totals[best]


for origin in range(2 * STATES):
    previous_state[origin & 1][next_state(origin >> 1, origin & 1)] = origin >> 1
