"""What each branch of the quantiser's trellis offers a coefficient, and its price in bits.

The four branches are quantiser 0's even and odd levels, then quantiser 1's. Between them they offer the four
multiples of the step that are nearest to the coefficient.
"""

cdef enum:
    BRANCHES = 4
    SMALL_STEPS = 8  # the prices of coefficients of fewer steps are kept in tables
    LEVEL_GROUPS = LEVEL_ZONES * TEMPLATE_CLASSES  # in a set

cdef int[BRANCHES] BRANCH_REMAINDERS = [0, 2, 3, 1]  # of each branch's multiples, modulo 4
cdef float small_multiples[SMALL_STEPS][BRANCHES]
cdef uint8_t small_levels[SMALL_STEPS][BRANCHES]


cdef struct LevelPrices:
    # Bits in one group of contexts, by a coefficient's whole steps. The last row is for any more, and leaves
    # out the escape.
    float by_steps[SMALL_STEPS + 1][BRANCHES]


cdef struct LastPrices:
    # Bits of the last level's place, in one shape of block.
    float columns[MAX_CODED_SIDE]
    float rows[2][MAX_CODED_SIDE]  # after columns 0 and 1, and after the others
    bint fresh


cdef struct RateTables:
    # Prices are computed when they are first needed, and stand until `forget_rates`.
    LevelPrices levels[LEVEL_SETS * LEVEL_GROUPS]
    LevelPrices last_levels[LEVEL_SETS][2]  # at DC, and elsewhere
    bint fresh_levels[LEVEL_SETS]
    LastPrices lasts[LAST_SETS][LAST_SIDES][LAST_SIDES]


cdef inline int multiple_of(int whole, int branch) noexcept nogil:
    """The multiple of the step that a branch offers a coefficient of so many whole steps."""
    cdef int multiple = whole + 2 - ((whole + 2 - BRANCH_REMAINDERS[branch]) & 3)
    cdef bint offers_zero = (whole <= 1) & (branch == 2)  # quantiser 1 has 0 too, and that is then nearer
    return multiple * (not offers_zero)


cdef inline int level_size(int whole, int branch) noexcept nogil:
    return (multiple_of(whole, branch) + 1) >> 1


cdef inline float escape_bits(int level, int template_sum) noexcept nogil:
    cdef int order = escape_order(template_sum)
    return 2 * floor_log2(((level - LEVEL_FLAGS) >> order) + 1) + order + 1


cdef inline void price_flags(const SymbolCoder* coder, int context, float* bits, bint last) noexcept nogil:
    """The bits of the levels 0 to 4, sign included and escape not. The last level is never 0."""
    cdef float ones = 1 if last else 1 + price_of(coder, context, 1)
    cdef int level
    bits[0] = NEVER if last else price_of(coder, context, 0)
    for level in range(1, LEVEL_FLAGS):
        bits[level] = ones + price_of(coder, context + level, 0)
        ones += price_of(coder, context + level, 1)
    bits[LEVEL_FLAGS] = ones


cdef inline void price_branches(
    LevelPrices* prices, const SymbolCoder* coder, int context, bint last
) noexcept nogil:
    cdef float bits[2][LEVEL_FLAGS + 2]
    cdef float before_escape
    cdef int whole, branch, quantiser, level
    for quantiser in range(2):
        price_flags(coder, context + (0 if last else quantiser * LEVEL_FLAGS), bits[quantiser], last)
        before_escape = bits[quantiser][LEVEL_FLAGS]
        prices.by_steps[SMALL_STEPS][2 * quantiser] = before_escape
        prices.by_steps[SMALL_STEPS][2 * quantiser + 1] = before_escape
        for level in range(LEVEL_FLAGS, LEVEL_FLAGS + 2):
            bits[quantiser][level] = before_escape + escape_bits(level, 0)
    for whole in range(SMALL_STEPS):
        for branch in range(BRANCHES):
            prices.by_steps[whole][branch] = bits[branch >> 1][level_size(whole, branch)]


cdef void price_coordinates(const SymbolCoder* coder, int context, int side, float* prices) noexcept nogil:
    cdef float ones = 0
    cdef int value, prefix, passed = 0
    for value in range(side):
        prefix = last_prefix(value)
        if prefix > passed:
            ones += price_of(coder, context + passed, 1)
            passed = prefix
        prices[value] = ones + max((prefix >> 1) - 1, 0)
        if prefix < last_prefix(side - 1):
            prices[value] += price_of(coder, context + prefix, 0)


cdef void forget_rates(RateTables* rates) noexcept nogil:
    cdef LastPrices* lasts = &rates.lasts[0][0][0]
    cdef int i
    memset(rates.fresh_levels, 0, sizeof(rates.fresh_levels))
    for i in range(LAST_SETS * LAST_SIDES * LAST_SIDES):
        lasts[i].fresh = False


cdef const LastPrices* refresh_rates(Search* search, const LevelContexts* contexts) noexcept nogil:
    """Bring the prices of this kind of block up to date, and return those of its last position."""
    cdef RateTables* rates = search.rates
    cdef const SymbolCoder* coder = &search.coder
    cdef int i, level_set = contexts.level_set, w = contexts.scan.w, h = contexts.scan.h
    cdef LastPrices* lasts = &rates.lasts[contexts.last_set][log2_of(w) - 2][log2_of(h) - 2]
    if not rates.fresh_levels[level_set]:
        rates.fresh_levels[level_set] = True
        for i in range(level_set * LEVEL_GROUPS, (level_set + 1) * LEVEL_GROUPS):
            price_branches(&rates.levels[i], coder, C_LEVEL + i * LEVEL_GROUP, False)
        for i in range(2):
            price_branches(&rates.last_levels[level_set][i], coder, last_level_context(contexts, i), True)
    if not lasts.fresh:
        lasts.fresh = True
        price_coordinates(coder, last_context(contexts, w, -1), w, lasts.columns)
        price_coordinates(coder, last_context(contexts, h, 0), h, lasts.rows[0])
        price_coordinates(coder, last_context(contexts, h, 2), h, lasts.rows[1])
    return lasts


cdef void fill_small_multiples() noexcept:
    cdef int whole, branch
    for whole in range(SMALL_STEPS):
        for branch in range(BRANCHES):
            small_multiples[whole][branch] = multiple_of(whole, branch)
            small_levels[whole][branch] = level_size(whole, branch)


fill_small_multiples()
