"""Rows of integers as (run of zeros, value) tokens under a canonical Huffman code.

A token's symbol holds the bit lengths of its run and its value; their lower bits follow it as they are.
A token without a value ends its row, and its run counts the empty rows that follow.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from codec._ext.arrays cimport readable, writable
from codec._ext.entropy.bits cimport Reader, Writer, finish_writer, get, get_bit, length_of, overrun, put

cdef enum:
    CLASSES = 33  # bit lengths from 0 to 32
    SYMBOL_COUNT = CLASSES * CLASSES
    LONGEST_CODE = 31

SYMBOLS = SYMBOL_COUNT
MAX_LENGTH = LONGEST_CODE


cdef struct Sink:
    # Tokens are counted if there are counts, and written if not.
    int64_t* counts
    const uint8_t* lengths
    uint32_t codes[SYMBOL_COUNT]
    Writer writer


cdef struct Canon:
    # The symbols in order of code length, then of number; and how many have each length.
    int ordered[SYMBOL_COUNT]
    int per_length[LONGEST_CODE + 1]


cdef void order_symbols(const uint8_t* lengths, Canon* canon) noexcept nogil:
    cdef int length, symbol, count = 0
    for length in range(1, LONGEST_CODE + 1):
        canon.per_length[length] = 0
        for symbol in range(SYMBOL_COUNT):
            if lengths[symbol] == length:
                canon.ordered[count] = symbol
                canon.per_length[length] += 1
                count += 1


cdef void assign_codes(const uint8_t* lengths, uint32_t* codes) noexcept nogil:
    cdef Canon canon
    cdef int length, count = 0
    cdef uint32_t code = 0
    order_symbols(lengths, &canon)
    for length in range(1, LONGEST_CODE + 1):
        for _ in range(canon.per_length[length]):
            codes[canon.ordered[count]] = code
            code += 1
            count += 1
        code <<= 1


cdef inline void emit(Sink* sink, uint64_t run, int64_t value) noexcept nogil:
    cdef uint64_t magnitude = value if value >= 0 else -value
    cdef int run_class = length_of(run), value_class = length_of(magnitude)
    cdef int symbol = value_class * CLASSES + run_class
    if sink.counts:
        sink.counts[symbol] += 1
        return
    put(&sink.writer, sink.codes[symbol], sink.lengths[symbol])
    put(&sink.writer, run, max(run_class - 1, 0))
    put(&sink.writer, magnitude << 1 | (value < 0), value_class)


cdef void emit_rows(Sink* sink, const int32_t* values, Py_ssize_t rows, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t y, x, row = 0, column = 0  # where the reader stands
    for y in range(rows):
        for x in range(width):
            if values[y * width + x]:
                if y > row:
                    emit(sink, y - row - 1, 0)
                    row, column = y, 0
                emit(sink, x - column, values[y * width + x])
                column = x + 1
    emit(sink, rows - row - 1, 0)


cdef int read_symbol(Reader* reader, const Canon* canon) noexcept nogil:
    """Return -1 for bits that are no code."""
    cdef int64_t offset = 0  # from the first code of this length
    cdef int length, before = 0
    for length in range(1, LONGEST_CODE + 1):
        offset = 2 * offset + get_bit(reader)
        if offset < canon.per_length[length]:
            return canon.ordered[before + offset]
        offset -= canon.per_length[length]
        before += canon.per_length[length]
    return -1


cdef inline int64_t read_magnitude(Reader* reader, int length) noexcept nogil:
    return 1ULL << (length - 1) | get(reader, length - 1) if length else 0


cdef bint read_rows(
    Reader* reader, const Canon* canon, int32_t* values, Py_ssize_t rows, Py_ssize_t width
) noexcept nogil:
    cdef int64_t row = 0, column = 0, run, magnitude
    cdef int symbol
    while row < rows:
        symbol = read_symbol(reader, canon)
        if symbol < 0 or overrun(reader):
            return False
        run = read_magnitude(reader, symbol % CLASSES)
        magnitude = read_magnitude(reader, symbol // CLASSES)
        if not magnitude:
            row, column = row + run + 1, 0
        elif column + run < width:
            values[row * width + column + run] = <int32_t>(-magnitude if get_bit(reader) else magnitude)
            column += run + 1
        else:
            return False
    return row == rows and not overrun(reader)


cdef void send(Sink* sink, symbols) except *:
    cdef Py_ssize_t rows, width
    rows, width = symbols.shape
    cdef const int32_t* values = <const int32_t*>readable(symbols, rows * width, 4)
    with nogil:
        emit_rows(sink, values, rows, width)


def count(symbols, counts):
    """Add the tokens of a two-dimensional int32 array to an int64 count per symbol."""
    cdef Sink sink
    sink.counts = <int64_t*>writable(counts, SYMBOL_COUNT, 8)
    send(&sink, symbols)


def write(symbols, lengths, data):
    """Write the tokens with a code of these lengths, a byte per symbol. Return the bits that they took."""
    cdef Sink sink
    sink.counts = NULL
    sink.lengths = <const uint8_t*>readable(lengths, SYMBOL_COUNT, 1)
    sink.writer = Writer(<uint8_t*>writable(data, len(data), 1), len(data), 0, 0, 0)
    assign_codes(sink.lengths, sink.codes)
    send(&sink, symbols)
    return finish_writer(&sink.writer)


def read(bytes data not None, lengths, symbols):
    """Fill an array that holds zeros. Return False if the data makes no sense."""
    cdef Py_ssize_t rows, width
    rows, width = symbols.shape
    cdef int32_t* values = <int32_t*>writable(symbols, rows * width, 4)
    cdef Reader reader = Reader(data, len(data), 0)
    cdef Canon canon
    cdef bint sound
    order_symbols(<const uint8_t*>readable(lengths, SYMBOL_COUNT, 1), &canon)
    with nogil:
        sound = read_rows(&reader, &canon, values, rows, width)
    return sound
