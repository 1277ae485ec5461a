"""One interface under the whole syntax, so that it is written once.

Each call takes the value to write and returns the value written or read. The coder's mode says what really
happens: arithmetic coding, pricing, or passing plain integers to and from another entropy stage.

The arithmetic coding is context-adaptive and binary (CABAC; Marpe, Schwarz and Wiegand, 2003): a symbol
becomes bins, and each bin has a context whose probability adapts. As in H.266 that is the mean of two
estimates. Ours has a range coder that multiplies.
"""

cdef enum CoderMode:
    READ, WRITE
    PRICE  # add up the bits
    ADAPT  # adapt the probabilities, as writing would
    COUNT  # adapt, and log the bins or count their bits: for training, and for inspection
    RECORD, REPLAY  # a tape of integers, for another entropy stage

cdef enum Track:  # of the tape: like values go together
    HEADER_TRACK, SPLIT_TRACK, FLAG_TRACK, INDEX_TRACK, INTRA_MODE_TRACK, VECTOR_TRACK, CBF_TRACK, LAST_TRACK
    SMALL_LEVEL_TRACK, MIDDLE_LEVEL_TRACK, LARGE_LEVEL_TRACK
    TRACKS

cdef enum:
    PROBABILITY_BITS = 16
    LEAST_PROBABILITY = 64  # estimates move toward this or its opposite, and so never reach certainty
    MOST_PROBABILITY = (1 << PROBABILITY_BITS) - 1 - LEAST_PROBABILITY
    PRICE_BITS = 9  # of a probability, to look up its price
    LONGEST_PREFIX = 16  # of an exponential Golomb code


cdef struct Tape:
    int32_t* values[<int>TRACKS]  # null while recording only counts them
    int lengths[<int>TRACKS]
    int positions[<int>TRACKS]


cdef struct BinCounts:
    # What is not wanted is null.
    uint16_t* log  # twice each bin's context, plus the bin
    int logged, log_length
    double* bits  # by context, with the bypass bits that follow it
    float* cu_bits  # by CU of the present CTU, with the splits that lead to it
    int last_context


cdef struct SymbolCoder:
    int mode
    Probability* probabilities
    const AdaptationRates* rates
    float bits
    Encoder encoder
    Decoder decoder
    Tape* tape
    BinCounts* counts
    int last_qp, last_qp_group


cdef float bin_prices[1 << PRICE_BITS][2]  # in bits: by the probability of a one, then by the bin


cdef void start_coder(
    SymbolCoder* coder, int mode, const CurrentPicture* picture, Probability* probabilities
) noexcept nogil:
    memset(coder, 0, sizeof(SymbolCoder))
    coder.mode, coder.probabilities, coder.rates = mode, probabilities, picture.tables.rates


cdef inline bint is_reading(const SymbolCoder* coder) noexcept nogil:
    return coder.mode == READ or coder.mode == REPLAY


cdef inline bint is_taped(const SymbolCoder* coder) noexcept nogil:
    return coder.mode >= RECORD


cdef inline int probability_of_one(const Probability* probability) noexcept nogil:
    """The fast estimate follows change, and the slow one is precise."""
    return (probability.fast + probability.slow) >> 1


cdef inline void adapt(Probability* probability, AdaptationRates rates, bint bit) noexcept nogil:
    cdef int target = MOST_PROBABILITY if bit else LEAST_PROBABILITY
    probability.fast += round_shift(target - probability.fast, rates.fast)
    probability.slow += round_shift(target - probability.slow, rates.slow)


cdef inline float price_of(const SymbolCoder* coder, int context, bint bit) noexcept nogil:
    cdef int probability = probability_of_one(coder.probabilities + context)
    return bin_prices[probability >> (PROBABILITY_BITS - PRICE_BITS)][bit]


cdef inline int code_on_tape(SymbolCoder* coder, int track, int value, int low, int high) noexcept nogil:
    cdef Tape* tape = coder.tape
    cdef int position = tape.positions[track]
    if coder.mode == REPLAY:
        if position == tape.lengths[track]:
            return clip(0, low, high)
        value = clip(tape.values[track][position], low, high)
    elif tape.values[track]:
        tape.values[track][position] = value
    tape.positions[track] += 1
    return value


cdef float count_bin(BinCounts* counts, int context, int probability, bint bit) noexcept nogil:
    """Return the bin's exact bits."""
    cdef double bits = PROBABILITY_BITS - log2(probability if bit else (1 << PROBABILITY_BITS) - probability)
    counts.last_context = context
    if counts.logged < counts.log_length:
        counts.log[counts.logged] = 2 * context + bit
        counts.logged += 1
    if counts.bits:
        counts.bits[context] += bits
    return bits


# Bins, and the binarisations made of them.

cdef inline bint read_bin(SymbolCoder* coder, Py_ssize_t context) noexcept nogil:
    """The syntax branches on nearly every bin, so this does too: each branch has only its own steps."""
    cdef Probability* probability = coder.probabilities + context
    cdef uint32_t split = split_of(coder.decoder.range, probability_of_one(probability))
    if coder.decoder.offset >= split:
        take_part(&coder.decoder, split, True)
        adapt(probability, coder.rates[context], True)
        return True
    take_part(&coder.decoder, split, False)
    adapt(probability, coder.rates[context], False)
    return False


cdef inline bint code_bin(SymbolCoder* coder, int context, bint bit) noexcept nogil:
    cdef Probability* probability = coder.probabilities + context
    if coder.mode == PRICE:
        coder.bits += price_of(coder, context, bit)
        return bit
    if coder.mode == READ:
        return read_bin(coder, context)
    if coder.mode == WRITE:
        encode_with(&coder.encoder, probability_of_one(probability), bit)
    elif coder.mode == COUNT:
        coder.bits += count_bin(coder.counts, context, probability_of_one(probability), bit)
    adapt(probability, coder.rates[context], bit)
    return bit


cdef inline int code_bypass(SymbolCoder* coder, int value, int count) noexcept nogil:
    """The low `count` bits of a value, with no context."""
    cdef int place
    if coder.mode == READ:
        value = 0
        for _ in range(count):
            value = 2 * value + decode_with(&coder.decoder, EVEN_PROBABILITY)
        return value
    if coder.mode == WRITE:
        for place in range(count - 1, -1, -1):
            encode_with(&coder.encoder, EVEN_PROBABILITY, value >> place & 1)
    elif coder.mode == COUNT and coder.counts.bits:
        coder.counts.bits[coder.counts.last_context] += count
    coder.bits += count
    return value & ((1 << count) - 1)


cdef inline int code_sign(SymbolCoder* coder, int value, int size) noexcept nogil:
    """Returns `size` with the sign. A branch on that would be mispredicted half the time."""
    return size * (1 - 2 * code_bypass(coder, value < 0, 1))


cdef inline int code_unary(SymbolCoder* coder, int context, int contexts, int value, int most) noexcept nogil:
    """Truncated unary. Each bin has the next context, until they run out."""
    cdef int count = 0
    while count < most and code_bin(coder, context + min(count, contexts - 1), value > count):
        count += 1
    return count


cdef inline int code_golomb(
    SymbolCoder* coder, int context, int contexts, int value, int order
) noexcept nogil:
    """An exponential Golomb code whose prefix adapts."""
    cdef int length = code_unary(
        coder, context, contexts, bit_length((value >> order) + 1) - 1, LONGEST_PREFIX
    )
    cdef int base = ((1 << length) - 1) << order
    return base + code_bypass(coder, value - base, length + order)


# The symbols of the syntax.

cdef inline bint code_flag(SymbolCoder* coder, int track, int context, bint value) noexcept nogil:
    if is_taped(coder):
        return code_on_tape(coder, track, value, 0, 1)
    return code_bin(coder, context, value)


cdef inline int code_index(SymbolCoder* coder, int track, int context, int value, int count) noexcept nogil:
    """One of `count` choices, the likelier first. It takes count - 1 contexts."""
    if count == 1:
        return 0
    if is_taped(coder):
        return code_on_tape(coder, track, value, 0, count - 1)
    return code_unary(coder, context, count, value, count - 1)


cdef inline int code_uniform(SymbolCoder* coder, int track, int value, int count) noexcept nogil:
    """One of `count` equally likely choices, in a truncated binary code."""
    if is_taped(coder):
        return code_on_tape(coder, track, value, 0, count - 1)
    cdef int length = bit_length(count) - 1
    cdef int short_codes = (2 << length) - count  # the first so many values take one bit less
    cdef int head = code_bypass(coder, value if value < short_codes else (value + short_codes) >> 1, length)
    if head < short_codes:
        return head
    return 2 * head + code_bypass(coder, value + short_codes, 1) - short_codes


cdef int code_signed(SymbolCoder* coder, int track, int context, int value, int limit) noexcept nogil:
    """A value within ±limit, likelier near zero. It takes NUMBER_CONTEXTS contexts."""
    if is_taped(coder):
        return code_on_tape(coder, track, value, -limit, limit)
    if not code_bin(coder, context, value != 0):
        return 0
    cdef int size = 1 + code_golomb(coder, context + 1, NUMBER_CONTEXTS - 1, magnitude(value) - 1, 0)
    size = min(size, limit)
    return code_sign(coder, value, size)


cdef void fill_bin_prices() noexcept:
    cdef int i, steps = 1 << PRICE_BITS
    for i in range(steps):
        # Rounded, so that the encoder's choices do not hang on the last digit of a library's logarithm.
        bin_prices[i][1] = bin_prices[steps - 1 - i][0] = rint(-1024 * log2((i + 0.5) / steps)) / 1024


fill_bin_prices()
