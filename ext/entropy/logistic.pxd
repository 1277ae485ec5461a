"""Integer tables between a chance and its log-odds, the domain in which predictions are mixed."""

from libc.stdint cimport int16_t, uint16_t, uint32_t, uint64_t

cdef enum:
    ODDS_LIMIT = 2559  # log-odds are in 1/256, so this is 10
    STRETCH_SHIFT = 4  # a 16-bit chance loses this many bits to index `stretch`


cdef struct Logistic:
    uint16_t squash[2 * ODDS_LIMIT + 1]
    int16_t stretch[1 << (16 - STRETCH_SHIFT)]


cdef inline void fill_logistic(Logistic* table) noexcept nogil:
    cdef uint64_t one = 1ULL << 32, decay = 4278222805ULL  # e^(-1/256) in units of 2^-32
    cdef uint64_t power = one
    cdef int odds, index, size = 1 << (16 - STRETCH_SHIFT)
    for odds in range(ODDS_LIMIT + 1):
        table.squash[ODDS_LIMIT + odds] = (one << 16) // (one + power)
        table.squash[ODDS_LIMIT - odds] = 65536 - table.squash[ODDS_LIMIT + odds]
        power = power * decay >> 32
    odds = 0
    for index in range(size // 2):
        while table.squash[ODDS_LIMIT + odds] < 32768 + (index << STRETCH_SHIFT):
            odds += 1
        table.stretch[size // 2 + index] = odds
        table.stretch[size // 2 - 1 - index] = -odds


cdef inline uint32_t squash(const Logistic* table, int odds) noexcept nogil:
    """The 16-bit chance that has these log-odds."""
    return table.squash[ODDS_LIMIT + max(<int>-ODDS_LIMIT, min(<int>ODDS_LIMIT, odds))]


cdef inline int stretch(const Logistic* table, uint32_t chance) noexcept nogil:
    return table.stretch[chance >> STRETCH_SHIFT]
