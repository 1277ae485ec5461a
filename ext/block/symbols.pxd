"""One interface under the whole syntax, so that it is written once.

Each call takes the value to write and returns the value written or read. The coder's mode says what really
happens: arithmetic coding, pricing, or passing plain integers to and from another entropy stage.
"""

from libc.stdint cimport int32_t, uint32_t

from codec._ext.block.model cimport Chance
from codec._ext.entropy.binary cimport (
    EVEN_CHANCE, Decoder, Encoder, bit_length, decode_with, encode_with,
)

cdef enum Mode:
    READ, WRITE
    PRICE  # add up the bits
    LEARN  # adapt the chances, as writing would
    TALLY  # count the zeros and ones of each context, to train the chances that a key frame starts from
    RECORD, REPLAY  # a tape of integers, for another entropy stage

cdef enum Track:  # of the tape: like values go together
    HEADERS, SPLITS, KINDS, INDICES, DIRECTIONS, VECTORS, PATTERNS, LASTS, QUIET_LEVELS, BUSY_LEVELS
    LOUD_LEVELS, TRACKS

cdef enum:
    FAST_RATE = 4
    SLOW_RATE = 7
    LEAST_CHANCE = 64  # estimates move toward this or its opposite, and so never reach certainty
    PRICE_BITS = 9  # of a chance, to look up its price
    LONGEST_PREFIX = 16  # of an exponential Golomb code


cdef struct Tape:
    int32_t* values[<int>TRACKS]  # null while recording only counts them
    int lengths[<int>TRACKS]
    int positions[<int>TRACKS]


cdef struct Coder:
    int mode
    Chance* chances
    float bits
    const float* prices
    Encoder encoder
    Decoder decoder
    Tape* tape
    uint32_t* tallies
    int last_qp, last_group


cdef inline bint is_reading(const Coder* coder) noexcept nogil:
    return coder.mode == READ or coder.mode == REPLAY


cdef inline bint is_taped(const Coder* coder) noexcept nogil:
    return coder.mode >= RECORD


cdef inline int chance_of(const Chance* chance) noexcept nogil:
    """Of a one, in 65536ths. The fast estimate follows change, and the slow one is precise."""
    return (chance.fast + chance.slow) >> 1


cdef inline void adapt(Chance* chance, bint bit) noexcept nogil:
    cdef int target = 65535 - LEAST_CHANCE if bit else LEAST_CHANCE
    chance.fast += (target - chance.fast + (1 << FAST_RATE >> 1)) >> FAST_RATE
    chance.slow += (target - chance.slow + (1 << SLOW_RATE >> 1)) >> SLOW_RATE


cdef inline float price_of(const Coder* coder, int context, bint bit) noexcept nogil:
    return coder.prices[(chance_of(coder.chances + context) >> (16 - PRICE_BITS)) * 2 + bit]


cdef inline int taped(Coder* coder, int track, int value, int low, int high) noexcept nogil:
    cdef Tape* tape = coder.tape
    cdef int position = tape.positions[track]
    if coder.mode == REPLAY:
        if position == tape.lengths[track]:
            return min(max(0, low), high)
        value = min(max(tape.values[track][position], low), high)
    elif tape.values[track]:
        tape.values[track][position] = value
    tape.positions[track] += 1
    return value


cdef inline bint binary(Coder* coder, int context, bint bit) noexcept nogil:
    cdef Chance* chance = coder.chances + context
    if coder.mode == PRICE:
        coder.bits += price_of(coder, context, bit)
        return bit
    if coder.mode == READ:
        bit = decode_with(&coder.decoder, chance_of(chance))
    elif coder.mode == WRITE:
        encode_with(&coder.encoder, chance_of(chance), bit)
    elif coder.mode == TALLY:
        coder.tallies[2 * context + bit] += 1
    adapt(chance, bit)
    return bit


cdef inline int raw_bits(Coder* coder, int value, int count) noexcept nogil:
    cdef int place
    if coder.mode == READ:
        value = 0
        for _ in range(count):
            value = 2 * value + decode_with(&coder.decoder, EVEN_CHANCE)
        return value
    if coder.mode == WRITE:
        for place in range(count - 1, -1, -1):
            encode_with(&coder.encoder, EVEN_CHANCE, value >> place & 1)
    coder.bits += count
    return value & ((1 << count) - 1)


cdef inline int run_of_ones(Coder* coder, int context, int contexts, int value, int most) noexcept nogil:
    cdef int count = 0
    while count < most and binary(coder, context + min(count, contexts - 1), value > count):
        count += 1
    return count


cdef inline int golomb(Coder* coder, int context, int contexts, int value, int order) noexcept nogil:
    """An exponential Golomb code whose prefix adapts."""
    cdef int length = run_of_ones(
        coder, context, contexts, bit_length((value >> order) + 1) - 1, LONGEST_PREFIX
    )
    cdef int base = ((1 << length) - 1) << order
    return base + raw_bits(coder, value - base, length + order)


# The symbols of the syntax.

cdef inline bint flag(Coder* coder, int track, int context, bint value) noexcept nogil:
    return taped(coder, track, value, 0, 1) if is_taped(coder) else binary(coder, context, value)


cdef inline int index(Coder* coder, int track, int context, int value, int count) noexcept nogil:
    """One of `count` choices, the likelier first. It takes count - 1 contexts."""
    if count == 1:
        return 0
    if is_taped(coder):
        return taped(coder, track, value, 0, count - 1)
    return run_of_ones(coder, context, count, value, count - 1)


cdef inline int uniform(Coder* coder, int track, int value, int count) noexcept nogil:
    """One of `count` equally likely choices, in a truncated binary code."""
    if is_taped(coder):
        return taped(coder, track, value, 0, count - 1)
    cdef int length = bit_length(count) - 1
    cdef int short = (2 << length) - count
    cdef int head = raw_bits(coder, value if value < short else (value + short) >> 1, length)
    return head if head < short else 2 * head + raw_bits(coder, value + short, 1) - short


cdef inline int signed_number(
    Coder* coder, int track, int context, int contexts, int value, int limit
) noexcept nogil:
    """A value within ±limit, likelier near zero."""
    if is_taped(coder):
        return taped(coder, track, value, -limit, limit)
    if not binary(coder, context, value != 0):
        return 0
    cdef int size = min(1 + golomb(coder, context + 1, contexts - 1, max(value, -value) - 1, 0), limit)
    return -size if raw_bits(coder, value < 0, 1) else size
