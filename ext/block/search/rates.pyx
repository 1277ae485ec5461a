"""What each branch of the quantiser's trellis offers a coefficient, and its price in bits.

The four branches are quantiser 0's even and odd levels, then quantiser 1's. Between them they offer the four
multiples of the step that are nearest to the coefficient.
"""

from codec._ext.block.contexts cimport C_LEVEL, LEVEL_CROWDS, LEVEL_GROUP, LEVEL_PLACES
from codec._ext.block.levels cimport last_level_context, price_lasts
from codec._ext.block.search.state cimport NEVER, Prices
from codec._ext.block.symbols cimport Coder, price_of


cdef inline void price_flags(const Coder* coder, int context, float* bits, bint last) noexcept nogil:
    """The bits of the levels 0 to 4, sign included and escape not. The last level is never 0."""
    cdef float ones = 1 if last else 1 + price_of(coder, context, 1)
    cdef int level
    bits[0] = NEVER if last else price_of(coder, context, 0)
    for level in range(1, LEVEL_FLAGS):
        bits[level] = ones + price_of(coder, context + level, 0)
        ones += price_of(coder, context + level, 1)
    bits[LEVEL_FLAGS] = ones


cdef inline void price_branches(Prices* prices, const Coder* coder, int context, bint last) noexcept nogil:
    cdef float bits[2][6]
    cdef int whole, branch, quantiser
    for quantiser in range(2):
        price_flags(coder, context + (0 if last else quantiser * LEVEL_FLAGS), bits[quantiser], last)
        prices.flags[quantiser] = bits[quantiser][LEVEL_FLAGS]
        bits[quantiser][LEVEL_FLAGS] = prices.flags[quantiser] + escape_bits(LEVEL_FLAGS, 0)
        bits[quantiser][LEVEL_FLAGS + 1] = prices.flags[quantiser] + escape_bits(LEVEL_FLAGS + 1, 0)
    for whole in range(SMALL):
        for branch in range(4):
            prices.small[whole][branch] = bits[branch >> 1][(multiple_of(whole, branch) + 1) >> 1]


cdef const float* refresh_rates(Search* search, const Shape* shape) noexcept nogil:
    """Bring the prices of this kind of block up to date, and return those of its last position."""
    cdef int i, kind = shape.level_set, groups = LEVEL_PLACES * LEVEL_CROWDS
    cdef int size = shape.last_set * 16 + log2_of(shape.scan.w) * 4 + log2_of(shape.scan.h) - 10
    if not search.rates.fresh_levels[kind]:
        search.rates.fresh_levels[kind] = True
        for i in range(kind * groups, (kind + 1) * groups):
            price_branches(&search.rates.levels[i], &search.coder, C_LEVEL + i * LEVEL_GROUP, False)
        for i in range(2):
            price_branches(
                &search.rates.last_levels[kind][i], &search.coder, last_level_context(shape, i), True
            )
    if not search.rates.fresh_lasts[size]:
        search.rates.fresh_lasts[size] = True
        price_lasts(&search.coder, shape, search.rates.lasts[size][0], search.rates.lasts[size][1])
    return search.rates.lasts[size][0]


for place in range(4 * SMALL):
    multiples[place // 4][place % 4] = multiple_of(place // 4, place % 4)
