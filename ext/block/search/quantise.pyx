"""Choosing a block's levels: the cheapest path through the trellis of dependent quantisation.

A level's price depends on its neighbours, which are not chosen yet. Plainly rounded levels stand in for
them; all paths then share one set of prices, and the eight states fit one vector.
"""

from libc.stdint cimport uint16_t
from libc.string cimport memcpy, memset

from codec._ext.block.kernels cimport kernels
from codec._ext.block.levels cimport MAX_LEVEL, Crowds, Shape, crowd_at, hand_on, level_group, shape_of
from codec._ext.block.residual cimport STEP_BITS, step_of
from codec._ext.block.search.rates cimport escape_bits, multiple_of, multiples, refresh_rates
from codec._ext.block.search.state cimport BLOCK_LEVELS, SMALL, Prices
from codec._ext.block.table cimport STATES, STRIDE, magnitude, next_state
from codec._ext.block.transform cimport gain_bits, scan_of

cdef float ROUNDING = 0.9  # steps added before a stand-in level is rounded down
cdef float LEAST_LAST = 1.25, HASTY_LAST = 1.45  # the steps that the last coefficient must have


cdef struct Trellis:
    float branches[BLOCK_LEVELS][4]  # by quantiser, then by parity
    float starts[BLOCK_LEVELS][4]  # the first two, for a path that starts here
    int16_t wholes[BLOCK_LEVELS]  # steps in each coefficient
    uint16_t choices[BLOCK_LEVELS]


cdef void weigh_large(
    float* branches, const Prices* prices, float x, int whole, float weight, int crowd, float more
) noexcept nogil:
    cdef int branch, multiple
    for branch in range(4):
        multiple = multiple_of(whole, branch)
        branches[branch] = more + prices.flags[branch >> 1] + escape_bits((multiple + 1) >> 1, crowd)
        branches[branch] += weight * multiple * (multiple - (x + x))


cdef void weigh_branches(
    Search* search, Trellis* trellis, const Shape* shape, const sample* coefficients, int count,
    float per_step, float weight,
) noexcept nogil:
    """A branch costs its bits, and the change in error when x steps are coded as its multiple, not as 0."""
    cdef Shape local = shape[0]
    cdef Crowds crowds
    cdef const float* lasts = refresh_rates(search, shape)
    cdef const Prices* last_levels = search.rates.last_levels[shape.level_set]
    cdef const Prices* prices
    cdef float branches[4]
    cdef float starts[4]
    cdef float x, where, change
    cdef int i, k, place, row, column, whole, crowd
    memset(&crowds, 0, sizeof(Crowds))
    for i in range(count - 1, -1, -1):
        place, row = local.scan.places[i], local.scan.rows[i]
        column, crowd = place - row * STRIDE, crowd_at(&crowds, row)
        x = magnitude(coefficients[place]) * per_step
        whole = trellis.wholes[i] = min(<int>x, 2 * MAX_LEVEL - 4)
        hand_on(&crowds, row, crowd, <int>(x + ROUNDING) >> 1)
        prices = &search.rates.levels[level_group(&local, i, crowd)]
        where = lasts[column] + lasts[32 + 32 * (column > 1) + row]
        if whole >= SMALL:
            weigh_large(trellis.branches[i], prices, x, whole, weight, crowd, 0)
            weigh_large(trellis.starts[i], last_levels + (i > 0), x, whole, weight, 0, where)
            continue
        for k in range(4):
            change = weight * multiples[whole][k] * (multiples[whole][k] - (x + x))
            branches[k] = prices.small[whole][k] + change
            starts[k] = last_levels[i > 0].small[whole][k] + change + where
        memcpy(trellis.branches[i], branches, sizeof(branches))
        memcpy(trellis.starts[i], starts, sizeof(starts))


cdef inline int level_of(int whole, int branch, int coefficient) noexcept nogil:
    cdef int sign = coefficient >> 31
    return ((multiple_of(whole, branch) + 1 >> 1) ^ sign) - sign


cdef inline int previous_state(int state, int parity) noexcept nogil:
    """The reverse of `next_state`."""
    return ((0x57132064U if parity else 0x13576420U) >> 4 * state) & 7


cdef int follow_path(
    const Trellis* trellis, int state, const int16_t* places, const sample* coefficients, int16_t* levels
) noexcept nogil:
    """Walk back from the state after DC to where the path starts, and return how many levels it has."""
    cdef int i = 0, parity
    while not trellis.choices[i] >> (STATES + state) & 1:
        parity = trellis.choices[i] >> state & 1
        state = previous_state(state, parity)
        levels[i] = level_of(trellis.wholes[i], 2 * (state & 1) + parity, coefficients[places[i]])
        i += 1
    levels[i] = level_of(trellis.wholes[i], state != next_state(0, 0), coefficients[places[i]])
    return i + 1


cdef float quantise(
    Search* search, const Block* block, float weight, const sample* coefficients, Levels* coded,
    int16_t* levels
) noexcept nogil:
    """Fill in the levels and their count; return the change in cost against none, which is not above 0."""
    cdef Trellis trellis
    cdef float totals[8]
    cdef Shape shape = shape_of(scan_of(block.w, block.h), block.chroma, block.mode >= 0, coded.basis)
    cdef float step = step_of(block) * <float>(1.0 / (1 << STEP_BITS))
    cdef float true_step = 2 * step / (1 << (gain_bits(block.w, block.h) + 1))
    cdef int state, best = 0
    cdef int least = min(<int>(step * (HASTY_LAST if search.effort.hasty else LEAST_LAST)), 32767)
    cdef int count = kernels.last_above(coefficients, shape.scan.ranks, shape.scan.w, shape.scan.h, least)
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
