"""Polyadic codes: the 64 values of a block as the digits of one mixed-radix number."""

from libc.stdint cimport uint8_t, uint32_t

from codec._ext.arrays cimport readable, writable
from codec._ext.entropy.bignum cimport divide, trim
from codec._ext.entropy.bits cimport (
    Reader, Writer, finish_writer, get, get_number, overrun, put, put_number, unfold,
)

cdef uint64_t LIMB = 1ULL << 32


cdef void join_digits(const int32_t* block, const Service* service, Big* number) noexcept nogil:
    """Horner's rule, column by column. Digits gather in one limb first, which saves most long steps."""
    cdef uint64_t weight = 1, digits = 0, base
    cdef int column, row
    number.size = 0
    for column in range(8):
        for row in range(service.rows):
            base = service.bases[row]
            if base == LIMB or weight * base > LIMB:
                multiply_add(number, weight, digits)
                weight, digits = 1, 0
            weight *= base
            digits = digits * base + <uint64_t>(block[8 * row + column] - service.minima[row])
    multiply_add(number, weight, digits)


cdef void split_digits(Big* number, const Service* service, int32_t* block) noexcept nogil:
    """Undo `join_digits`: one long division takes off as many rows of a column as fit in a limb."""
    cdef uint64_t weight
    cdef uint32_t digits, base
    cdef int column, row, first, end
    for column in range(7, -1, -1):
        end = service.rows
        while end:
            first = end - 1
            weight = service.bases[first]
            while first and weight < LIMB and weight * service.bases[first - 1] <= LIMB:
                first -= 1
                weight *= service.bases[first]
            digits = divide(number, weight)
            for row in range(end - 1, first, -1):
                base = <uint32_t>service.bases[row]  # a base of 2^32 is always first in its group
                block[8 * row + column] = <int32_t>(service.minima[row] + digits % base)
                digits //= base
            block[8 * first + column] = <int32_t>(service.minima[first] + digits)
            end = first


cdef void write_block(Writer* writer, const int32_t* block, const Service* service) noexcept nogil:
    cdef Big number
    cdef int row, limb, length = information_length(service)
    put(writer, service.rows - 1, ROW_COUNT_BITS)
    for row in range(service.rows):
        put_number(writer, base_code(service, row))
        put_number(writer, minimum_code(service, row))
    join_digits(block, service, &number)
    for limb in range((length - 1) >> 5, -1, -1):
        put(writer, number.limbs[limb] if limb < number.size else 0, min(32, length - 32 * limb))


cdef bint read_block(Reader* reader, int32_t* block) noexcept nogil:
    """Return False if the bits are not a block's code."""
    cdef Service service
    cdef Big number
    cdef int row, limb, length
    cdef int64_t base = 0
    service.rows = get(reader, ROW_COUNT_BITS) + 1
    for row in range(service.rows):
        base += unfold(get_number(reader)) if row else <int64_t>get_number(reader) + 1
        if not 1 <= base <= <int64_t>LIMB:
            return False
        service.bases[row] = base
        service.minima[row] = unfold(get_number(reader)) - ((base - 1) >> 1)
    length = information_length(&service)
    number.size = (length + 31) >> 5
    for limb in range(number.size - 1, -1, -1):
        number.limbs[limb] = <uint32_t>get(reader, min(32, length - 32 * limb))
    trim(&number)
    split_digits(&number, &service, block)
    return not number.size and not overrun(reader)


cdef bint at_end(Reader reader) noexcept nogil:
    """Whether only the zeros that fill the last byte are left."""
    cdef Py_ssize_t left = 8 * reader.size - reader.position
    return left < 8 and not get(&reader, left)


def measure(blocks, lengths):
    """Set the bits that each int32 block will take, with the count of zero blocks before it."""
    cdef Py_ssize_t index, run = 0, count = len(blocks)
    cdef const int32_t* values = <const int32_t*>readable(blocks, 64 * count, 4)
    cdef int32_t* bits = <int32_t*>writable(lengths, count, 4)
    with nogil:
        for index in range(count):
            bits[index] = block_length(values + 64 * index)
            if bits[index]:
                bits[index] += number_length(run)
            run = 0 if bits[index] else run + 1


def write(blocks, data):
    """Write the blocks' codes into `data` as far as it has room, and return the bits that they took."""
    cdef Py_ssize_t index, run = 0, count = len(blocks)
    cdef const int32_t* values = <const int32_t*>readable(blocks, 64 * count, 4)
    cdef Writer writer = Writer(<uint8_t*>writable(data, len(data), 1), len(data), 0, 0, 0)
    cdef Service service
    with nogil:
        for index in range(count):
            find_service(values + 64 * index, &service)
            if service.rows:
                put_number(&writer, run)
                write_block(&writer, values + 64 * index, &service)
            run = 0 if service.rows else run + 1
    return finish_writer(&writer)


def read(bytes data not None, blocks):
    """Fill blocks that hold zeros. Return False if the data makes no sense."""
    cdef Py_ssize_t index = 0, count = len(blocks)
    cdef int32_t* values = <int32_t*>writable(blocks, 64 * count, 4)
    cdef Reader reader = Reader(data, len(data), 0)
    cdef bint sound = True
    with nogil:
        while sound and not at_end(reader):
            index += get_number(&reader)
            sound = index < count and read_block(&reader, values + 64 * index)
            index += 1
    return sound
