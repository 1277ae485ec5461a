"""Plain bits, highest first, and Exp-Golomb numbers."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

cdef extern from *:
    int leading_zeros64 "__builtin_clzll"(unsigned long long) noexcept nogil

cdef enum:
    MAX_PREFIX = 34  # zeros before a number: enough for any difference of 32-bit spans


cdef struct Writer:
    uint8_t* data
    Py_ssize_t capacity  # bytes beyond it are counted, but not stored
    Py_ssize_t size
    uint64_t pending
    int pending_bits


cdef struct Reader:
    const uint8_t* data
    Py_ssize_t size
    Py_ssize_t position  # in bits; past the end, a reader gives zeros


cdef inline int length_of(uint64_t value) noexcept nogil:
    return 64 - leading_zeros64(value) if value else 0


cdef inline void put(Writer* writer, uint64_t value, int count) noexcept nogil:
    """Write the low `count` bits, at most 56."""
    writer.pending = writer.pending << count | value & ((1ULL << count) - 1)
    writer.pending_bits += count
    while writer.pending_bits >= 8:
        writer.pending_bits -= 8
        if writer.size < writer.capacity:
            writer.data[writer.size] = <uint8_t>(writer.pending >> writer.pending_bits)
        writer.size += 1


cdef inline Py_ssize_t finish_writer(Writer* writer) noexcept nogil:
    """Fill the last byte with zeros, and return the number of bits before them."""
    cdef Py_ssize_t bits = 8 * writer.size + writer.pending_bits
    put(writer, 0, -writer.pending_bits & 7)
    return bits


cdef inline uint64_t get(Reader* reader, int count) noexcept nogil:
    """Read at most 56 bits."""
    cdef uint64_t window = 0
    cdef Py_ssize_t place, first = reader.position >> 3
    reader.position += count
    for place in range(first, (reader.position + 7) >> 3):
        window = window << 8 | (reader.data[place] if place < reader.size else 0)
    return window >> (-reader.position & 7) & ((1ULL << count) - 1)


cdef inline uint32_t get_bit(Reader* reader) noexcept nogil:
    cdef Py_ssize_t place = reader.position >> 3
    reader.position += 1
    return reader.data[place] >> (-reader.position & 7) & 1 if place < reader.size else 0


cdef inline bint overrun(const Reader* reader) noexcept nogil:
    return reader.position > 8 * reader.size


cdef inline int number_length(uint64_t value) noexcept nogil:
    return 2 * length_of(value + 1) - 1


cdef inline void put_number(Writer* writer, uint64_t value) noexcept nogil:
    cdef int length = length_of(value + 1)
    put(writer, 0, length - 1)
    put(writer, value + 1, length)


cdef inline uint64_t get_number(Reader* reader) noexcept nogil:
    """A prefix that is too long leaves the reader overrun."""
    cdef int zeros = 0
    while not get_bit(reader):
        zeros += 1
        if zeros > MAX_PREFIX:
            reader.position = 8 * reader.size + 1
            return 0
    return (1ULL << zeros | get(reader, zeros)) - 1


cdef inline uint64_t fold(int64_t value) noexcept nogil:
    """0, -1, 1, -2... become 0, 1, 2, 3..."""
    return <uint64_t>value << 1 ^ <uint64_t>(value >> 63)


cdef inline int64_t unfold(uint64_t value) noexcept nogil:
    return <int64_t>(value >> 1) ^ -<int64_t>(value & 1)
