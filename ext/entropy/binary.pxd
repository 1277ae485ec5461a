"""An adaptive binary range coder. Everything is inline: cimport it, there is nothing to link.

    cdef Encoder encoder
    cdef Bit model[4]
    memset(model, 0, sizeof(model))     # zeros are the fresh state
    start_encoder(&encoder)
    encode(&encoder, &model[0], 1)
    data = finish_encoder(&encoder)     # needs the GIL, and frees the buffer

The decoder reads zeros past the end of its data, so any bytes decode to something.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int) noexcept nogil

cdef enum:
    PROBABILITY_BITS = 16
    EVEN_PROBABILITY = 1 << 15
    FAST_SHIFT = 4
    SLOW_SHIFT = 7
    SURE = EVEN_PROBABILITY - 32  # estimates move toward this, and so never reach certainty
    MIN_RANGE = 1 << 24


cdef struct Bit:
    # Two estimates of the probability of a one, less one half: one follows change, and one is precise.
    int16_t fast
    int16_t slow
    uint16_t seen


cdef struct Encoder:
    uint64_t low
    uint32_t range
    uint8_t* data
    Py_ssize_t size  # bytes written so far; finishing adds at most one
    Py_ssize_t capacity
    bint out_of_memory


cdef struct Decoder:
    uint32_t offset  # the code value less the encoder's `low`
    uint32_t range
    const uint8_t* data
    Py_ssize_t size
    Py_ssize_t position  # four ahead of the encoder's `size` at the same bit; it runs on past the end


cdef inline int bit_length(uint32_t value) noexcept nogil:
    return 32 - leading_zeros(value) if value else 0


cdef inline uint32_t probability_of_one(const Bit* model) noexcept nogil:
    return EVEN_PROBABILITY + ((model.fast + model.slow) >> 1)


cdef inline void adapt(Bit* model, bint bit) noexcept nogil:
    """A model that has seen few bits adapts fast, much as a count of ones and zeros would."""
    cdef int target = SURE if bit else -SURE
    cdef int shift = SLOW_SHIFT
    if model.seen < 1 << (SLOW_SHIFT - 1):
        shift = bit_length(model.seen + 2)
        model.seen += 1
    model.fast += (target - model.fast) >> min(shift, <int>FAST_SHIFT)
    model.slow += (target - model.slow) >> shift


cdef inline uint32_t split_of(uint32_t range, uint32_t probability) noexcept nogil:
    """A zero gets the part of the range below this, and a one the rest."""
    return range - (range >> PROBABILITY_BITS) * probability


cdef inline void start_encoder(Encoder* coder) noexcept nogil:
    coder.low = coder.size = coder.capacity = 0
    coder.range = 0xFFFFFFFFU
    coder.data = NULL
    coder.out_of_memory = False


cdef inline void _shift_out(Encoder* coder) noexcept nogil:
    """Write the top byte of `low`, after adding its carry to the bytes before."""
    cdef Py_ssize_t place = coder.size
    cdef uint8_t* larger
    if coder.low >> 32:
        while place:
            place -= 1
            coder.data[place] += 1
            if coder.data[place]:
                break
    if coder.size == coder.capacity:
        larger = <uint8_t*>realloc(coder.data, 2 * coder.capacity + 1024)
        if larger:
            coder.data = larger
            coder.capacity = 2 * coder.capacity + 1024
        else:
            coder.out_of_memory = True
    if not coder.out_of_memory:
        coder.data[coder.size] = <uint8_t>(coder.low >> 24)
        coder.size += 1
    coder.low = (coder.low & (MIN_RANGE - 1)) << 8


cdef inline void encode_with(Encoder* coder, uint32_t probability, bint bit) noexcept nogil:
    """Code a bit. `probability`, from 1 to 65535, is that of a one in 65536ths."""
    cdef uint32_t split = split_of(coder.range, probability)
    coder.low += split if bit else 0
    coder.range = coder.range - split if bit else split
    while coder.range < MIN_RANGE:
        _shift_out(coder)
        coder.range <<= 8


cdef inline void encode(Encoder* coder, Bit* model, bint bit) noexcept nogil:
    encode_with(coder, probability_of_one(model), bit)
    adapt(model, bit)


cdef inline void encode_raw(Encoder* coder, uint32_t value, int count) noexcept nogil:
    """Code the low `count` bits of a value at even probabilities, highest first."""
    cdef int place
    for place in range(count - 1, -1, -1):
        encode_with(coder, EVEN_PROBABILITY, (value >> place) & 1)


cdef inline void discard_encoder(Encoder* coder) noexcept nogil:
    free(coder.data)
    start_encoder(coder)


cdef inline bytes finish_encoder(Encoder* coder):
    """Return the shortest bytes that, followed by zeros, lie in the final interval. They may be none."""
    cdef uint64_t whole = (coder.low + 0xFFFFFFFFU) >> 32 << 32
    coder.low = whole if whole < coder.low + coder.range else coder.low + MIN_RANGE - 1
    _shift_out(coder)
    while coder.size and not coder.data[coder.size - 1]:
        coder.size -= 1
    try:
        if coder.out_of_memory:
            raise MemoryError()
        return PyBytes_FromStringAndSize(<char*>coder.data, coder.size)
    finally:
        discard_encoder(coder)


cdef inline void _shift_in(Decoder* coder) noexcept nogil:
    coder.offset = coder.offset << 8 | (coder.data[coder.position] if coder.position < coder.size else 0)
    coder.position += 1


cdef inline void start_decoder(Decoder* coder, const uint8_t* data, Py_ssize_t size) noexcept nogil:
    coder.data = data
    coder.size = size
    coder.position = coder.offset = 0
    coder.range = 0xFFFFFFFFU
    while coder.position < 4:
        _shift_in(coder)


cdef inline void take_part(Decoder* coder, uint32_t split, bint bit) noexcept nogil:
    """Keep the bit's part of the range. With a mask, as a branch on a sign would miss half the time."""
    cdef uint32_t mask = -bit
    coder.offset -= split & mask
    coder.range = split + ((coder.range - 2 * split) & mask)
    while coder.range < MIN_RANGE:
        _shift_in(coder)
        coder.range <<= 8


cdef inline bint decode_with(Decoder* coder, uint32_t probability) noexcept nogil:
    cdef uint32_t split = split_of(coder.range, probability)
    cdef bint bit = coder.offset >= split
    take_part(coder, split, bit)
    return bit


cdef inline bint decode(Decoder* coder, Bit* model) noexcept nogil:
    cdef bint bit = decode_with(coder, probability_of_one(model))
    adapt(model, bit)
    return bit


cdef inline uint32_t decode_raw(Decoder* coder, int count) noexcept nogil:
    cdef uint32_t value = 0
    for _ in range(count):
        value = value << 1 | decode_with(coder, EVEN_PROBABILITY)
    return value


# A channel runs either way, so that a syntax is written once: each call takes the value to write, which a
# decoding channel ignores, and returns the value written or read.
cdef struct Channel:
    bint decoding
    Encoder encoder
    Decoder decoder


cdef inline void start_channel(Channel* channel, bytes data) noexcept:
    """Decode `data`, which the caller keeps alive; with None, encode."""
    channel.decoding = data is not None
    start_encoder(&channel.encoder)
    if channel.decoding:
        start_decoder(&channel.decoder, data, len(data))


cdef inline bint code_with(Channel* channel, uint32_t probability, bint bit) noexcept nogil:
    if channel.decoding:
        return decode_with(&channel.decoder, probability)
    encode_with(&channel.encoder, probability, bit)
    return bit


cdef inline bint code(Channel* channel, Bit* model, bint bit) noexcept nogil:
    bit = code_with(channel, probability_of_one(model), bit)
    adapt(model, bit)
    return bit


cdef inline uint32_t code_raw(Channel* channel, uint32_t value, int count) noexcept nogil:
    """`count` is at most 31."""
    if channel.decoding:
        return decode_raw(&channel.decoder, count)
    encode_raw(&channel.encoder, value, count)
    return value & ((1U << count) - 1)
