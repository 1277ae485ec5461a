"""Averaging a picture with its neighbours in time, along their motion, where they match it well."""

from libc.stdint cimport int16_t, int64_t
from libc.string cimport memset

from codec._ext.block.candidates cimport same_vector, vector_of
from codec._ext.block.compensation cimport fetch
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport EVEN_WEIGHT, Plane, Vector, sample_at
from codec._ext.block.picture cimport Layout
from codec._ext.block.planes cimport Samples, export_samples
from codec._ext.block.search.probe cimport newton_shift
from codec._ext.block.table cimport STRIDE, sample

import numpy as np

cdef enum:
    BLOCK = 16
    PART = 8
    MOST_NEIGHBOURS = 16


cdef struct Neighbour:
    Plane planes[3]
    const int16_t* vectors
    float trust


cdef struct Filter:
    Plane source[3]
    Plane result[3]
    Neighbour neighbours[MOST_NEIGHBOURS]
    int count, plane_count, columns, rows
    float tolerance  # the mean squared error at which a neighbour's weight has fallen to a quarter
    float chroma
    int part


cdef struct Fit:
    # A luma block, and the best vector to a neighbour so far.
    const Plane* source
    const Plane* other
    int x, y, side
    Vector vector
    int64_t error
    sample* guess
    sample* spare


cdef bint try_vector(Fit* fit, Vector vector) noexcept nogil:
    fetch(fit.spare, fit.other, False, fit.x, fit.y, fit.side, fit.side, vector)
    kernels.average(fit.spare, STRIDE, fit.spare, fit.spare, fit.side, fit.side, EVEN_WEIGHT)
    cdef int64_t error = kernels.sse(sample_at(fit.source, fit.x, fit.y), fit.source.stride, fit.spare, STRIDE, fit.side, fit.side)
    if error >= fit.error:
        return False
    fit.vector, fit.error, fit.guess, fit.spare = vector, error, fit.spare, fit.guess
    return True


cdef void refine(Fit* fit, int steps) noexcept nogil:
    cdef Vector shift
    for _ in range(steps):
        shift = newton_shift(sample_at(fit.source, fit.x, fit.y), fit.source.stride, fit.guess, fit.side, fit.side, 1)
        if not (shift.x or shift.y) or not try_vector(fit, vector_of(fit.vector.x + shift.x, fit.vector.y + shift.y)):
            return


cdef void mix_part(
    const Filter* f, const Neighbour* neighbour, const Fit* fit, sample* sums, int at_x, int at_y, float* totals
) noexcept nogil:
    """Add a neighbour's 8x8 to the running mean of each plane; the worse it matches, the less it counts."""
    cdef sample fine[PART * 80]
    cdef sample shares[PART]
    cdef const Plane* plane
    cdef int x = fit.x & -BLOCK | at_x, y = fit.y & -BLOCK | at_y, i, k
    cdef float miss = kernels.sse(
        sample_at(fit.source, x, y), fit.source.stride, fit.guess + (y - fit.y) * STRIDE + x - fit.x, STRIDE, PART, PART
    ) / (PART * PART * f.tolerance)
    cdef float weight = neighbour.trust / ((1 + miss) * (1 + miss))
    totals[0] += weight
    for k in range(PART):
        shares[k] = <int>(64 * weight / totals[0] + 0.5)
    for i in range(f.plane_count if shares[0] else 0):
        plane = &neighbour.planes[i]
        fetch(fine, plane, i, x, y, PART, PART, fit.vector)
        kernels.blend(
            sums + (i * BLOCK + (at_y >> plane.shift_y)) * STRIDE + (at_x >> plane.shift_x), STRIDE, fine, shares, 0,
            PART >> plane.shift_x, PART >> plane.shift_y,
        )


cdef void filter_block(const Filter* f, int column, int row, Vector* last) noexcept nogil:
    """`last` has the vector to each neighbour of the block before, which is tried too."""
    cdef sample sums[3 * BLOCK * 80]
    cdef sample room[4][BLOCK * 80]
    cdef float[4] totals = [1, 1, 1, 1]
    cdef int x = column * BLOCK, y = row * BLOCK, i, n, part
    cdef const int16_t* seed
    cdef const Neighbour* neighbour
    cdef Fit fit, small
    for i in range(f.plane_count):
        fetch(sums + i * BLOCK * STRIDE, &f.source[i], i, x, y, BLOCK, BLOCK, Vector(0, 0))
    for n in range(f.count):
        neighbour = f.neighbours + n
        seed = neighbour.vectors + 2 * (row * f.columns + column)
        fit = Fit(&f.source[0], &neighbour.planes[0], x, y, BLOCK, last[n], 1LL << 60, &room[0][0], &room[1][0])
        try_vector(&fit, vector_of(4 * seed[0], 4 * seed[1]))
        if not same_vector(fit.vector, last[n]):
            try_vector(&fit, last[n])
        refine(&fit, 2)
        last[n] = fit.vector
        for part in range(4):
            small = fit
            if f.part:
                small = Fit(&f.source[0], &neighbour.planes[0], x + part % 2 * PART, y + part // 2 * PART, PART, fit.vector, 1LL << 60, &room[2][0], &room[3][0])
                try_vector(&small, fit.vector)
                small.error -= small.error >> 3
                refine(&small, 2)
            mix_part(f, neighbour, &small, sums, part % 2 * PART, part // 2 * PART, totals + part)
    for i in range(f.plane_count):
        kernels.average(
            sample_at(&f.result[i], x, y), f.result[i].stride, sums + i * BLOCK * STRIDE, sums + i * BLOCK * STRIDE,
            BLOCK >> f.result[i].shift_x, BLOCK >> f.result[i].shift_y, EVEN_WEIGHT,
        )


cdef class Averaging:
    """Give it each neighbour, call `work` for each row of 16x16 blocks on any thread, and take the result."""

    cdef Layout layout
    cdef Filter filter
    cdef list held

    def __init__(self, Layout layout not None, planes, float tolerance, int part):
        self.layout, self.held = layout, []
        self.filter.plane_count, self.filter.tolerance, self.filter.part = len(planes), tolerance, part
        self.filter.columns, self.filter.rows = (layout.w + BLOCK - 1) // BLOCK, (layout.h + BLOCK - 1) // BLOCK
        self.hold(self.filter.source, layout.imported(planes))
        self.hold(self.filter.result, [layout.blank(i) for i in range(len(planes))])

    cdef hold(self, Plane* planes, list samples):
        self.held.append(samples)
        for i, each in enumerate(samples):
            planes[i] = (<Samples>each).plane

    def add(self, planes, vectors, float trust):
        """`vectors` has one for each block, in quarter samples; `trust` is the weight of a perfect match."""
        if self.filter.count == MOST_NEIGHBOURS or vectors.shape != (self.filter.rows, self.filter.columns, 2):
            raise ValueError("too many neighbours, or a motion field that does not fit")
        cdef Neighbour* neighbour = self.filter.neighbours + self.filter.count
        cdef bytes data = np.ascontiguousarray(vectors, np.int16).tobytes()
        self.held.append(data)
        self.hold(neighbour.planes, self.layout.imported(planes))
        neighbour.vectors, neighbour.trust = <const int16_t*><char*>data, trust
        self.filter.count += 1

    def work(self, int row):
        cdef Vector last[MOST_NEIGHBOURS]
        cdef int column
        with nogil:
            memset(last, 0, sizeof(last))
            for column in range(self.filter.columns if 0 <= row < self.filter.rows else 0):
                filter_block(&self.filter, column, row, last)

    def result(self):
        return tuple([
            export_samples(&self.filter.result[i], shape, self.layout.depth) for i, shape in enumerate(self.layout.shapes)
        ])
