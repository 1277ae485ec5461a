"""How hard each block of 16x16 is to predict, measured at half size, and where its prediction comes from."""

from libc.stdint cimport int16_t

from codec._ext.analysis.pyramid cimport SIDE, Pyramid
from codec._ext.block.candidates cimport vector_of
from codec._ext.block.compensation cimport fetch
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport Plane, Vector, sample_at
from codec._ext.block.table cimport STRIDE, sample

import numpy as np


cdef int intra_cost(const sample* block, int stride) noexcept nogil:
    """The best of three guesses: the row above, the column to the left, and their mean."""
    cdef sample guess[SIDE * 80]
    cdef int i, total = SIDE
    for i in range(SIDE):
        total += block[i - stride] + block[i * stride - 1]
    for i in range(SIDE * SIDE):
        guess[i // SIDE * STRIDE + i % SIDE] = block[i // SIDE * stride - 1]
    cdef int cost = kernels.satd(block, stride, guess, STRIDE, SIDE, SIDE)
    for i in range(SIDE):
        guess[i] = total // (2 * SIDE)
    cost = min(cost, kernels.satd(block, stride, guess, 0, SIDE, SIDE))
    return min(cost, kernels.satd(block, stride, block - stride, 0, SIDE, SIDE))


def intra_costs(Pyramid picture not None):
    """Hadamard sums of 8x8 errors at 10 bits: rows by columns."""
    cdef const Plane* plane = picture.levels
    cdef int columns = plane.w // SIDE, rows = plane.h // SIDE, i
    room = bytearray(rows * columns * sizeof(float))
    cdef float* costs = <float*><char*>room
    with nogil:
        for i in range(rows * columns):
            costs[i] = intra_cost(
                plane.data + SIDE * (i // columns * plane.stride + i % columns), plane.stride
            )
    return np.frombuffer(room, np.float32).reshape(rows, columns)


cdef bytes field_bytes(vectors, int rows, int columns):
    if vectors.shape != (rows, columns, 2):
        raise ValueError("the motion field does not fit")
    return np.ascontiguousarray(vectors, np.int16).tobytes()


def inter_costs(Pyramid picture not None, list references, list fields):
    """The same for each of one or two references, and for the mean of two: ways by rows by columns."""
    cdef sample fine[2][SIDE * 80]
    cdef sample guess[SIDE * 80]
    cdef const Plane* plane = picture.levels
    cdef const Plane* sources[2]
    cdef const int16_t* vectors[2]
    cdef int columns = plane.w // SIDE, blocks = columns * (plane.h // SIDE), count = min(len(references), 2)
    cdef int i, way, x, y
    cdef Vector vector
    held = [field_bytes(field, plane.h // SIDE, columns) for field in fields]
    for way in range(count):
        picture.check(references[way])
        sources[way], vectors[way] = (<Pyramid>references[way]).levels, <const int16_t*><char*>held[way]
    room = bytearray((2 * count - 1) * blocks * sizeof(float))
    cdef float* costs = <float*><char*>room
    with nogil:
        for i in range(blocks):
            x, y = i % columns * SIDE, i // columns * SIDE
            for way in range(2 * count - 1):
                if way < 2:
                    vector = vector_of(2 * vectors[way][2 * i], 2 * vectors[way][2 * i + 1])
                    fetch(fine[way], sources[way], True, x, y, SIDE, SIDE, vector)
                kernels.average(guess, STRIDE, fine[way == 1], fine[way > 0], SIDE, SIDE)
                costs[way * blocks + i] = kernels.satd(
                    sample_at(plane, x, y), plane.stride, guess, STRIDE, SIDE, SIDE
                )
    return np.frombuffer(room, np.float32).reshape(-1, plane.h // SIDE, columns)


def scatter(amounts, vectors):
    """Carry each block's amount along its vector, and share it among the four blocks that it lands on."""
    cdef int rows = amounts.shape[0], columns = amounts.shape[1], i, corner, x, y, column, row
    cdef bytes amount_data = np.ascontiguousarray(amounts, np.float32).tobytes()
    cdef bytes vector_data = field_bytes(vectors, rows, columns)
    cdef const float* carried = <const float*><char*>amount_data
    cdef const int16_t* paths = <const int16_t*><char*>vector_data
    room = bytearray(rows * columns * sizeof(float))
    cdef float* landed = <float*><char*>room
    with nogil:
        for i in range(rows * columns):
            x, y = 64 * (i % columns) + paths[2 * i], 64 * (i // columns) + paths[2 * i + 1]
            for corner in range(4):
                column, row = (x >> 6) + (corner & 1), (y >> 6) + (corner >> 1)
                if 0 <= column < columns and 0 <= row < rows:
                    landed[row * columns + column] += carried[i] / 4096 * (
                        (x & 63 if corner & 1 else 64 - (x & 63)) * (y & 63 if corner >> 1 else 64 - (y & 63))
                    )
    return np.frombuffer(room, np.float32).reshape(rows, columns)
