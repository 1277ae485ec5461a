"""Averaging a picture with its neighbours in time, along their motion, where they match it well."""

from libc.stdint cimport int16_t, int64_t
from libc.string cimport memset

from codec._ext.block.candidates cimport same_vector, vector_of
from codec._ext.block.compensation cimport fetch
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport Plane, Vector, sample_at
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


cdef struct Fit:
    # A block, and its best match in a neighbour so far. The planes of a prediction lie one below another.
    int x, y
    Vector vector
    int64_t error
    sample fine[3 * BLOCK * 80]
    sample guess[3 * BLOCK * 80]


cdef void predict(Fit* fit, const Neighbour* neighbour, int plane, Vector vector, bint rough) noexcept nogil:
    cdef const Plane* other = &neighbour.planes[plane]
    cdef sample* fine = fit.fine + plane * BLOCK * STRIDE
    fetch(fine, other, rough or plane, fit.x, fit.y, BLOCK, BLOCK, vector)
    kernels.average(
        fit.guess + plane * BLOCK * STRIDE, STRIDE, fine, fine, BLOCK >> other.shift_x, BLOCK >> other.shift_y
    )


cdef Vector try_vector(const Filter* f, Fit* fit, const Neighbour* neighbour, Vector vector) noexcept nogil:
    """Keep the vector if it is the best so far, and then return where Newton's method would go from it."""
    cdef const sample* source = sample_at(f.source, fit.x, fit.y)
    predict(fit, neighbour, 0, vector, True)
    cdef int64_t error = kernels.sse(source, f.source.stride, fit.guess, STRIDE, BLOCK, BLOCK)
    if error >= fit.error:
        return fit.vector
    fit.vector, fit.error = vector, error
    cdef Vector shift = newton_shift(source, f.source.stride, fit.guess, BLOCK, BLOCK, 1)
    return vector_of(vector.x + shift.x, vector.y + shift.y)


cdef void match(
    const Filter* f, Fit* fit, const Neighbour* neighbour, Vector seed, Vector before
) noexcept nogil:
    """Start from the motion field's vector or from that of the block before, whichever is better."""
    cdef int plane
    fit.error = 1LL << 60
    cdef Vector other, onward = try_vector(f, fit, neighbour, seed)
    if not same_vector(seed, before):
        other = try_vector(f, fit, neighbour, before)
        onward = other if same_vector(fit.vector, before) else onward
    if not same_vector(onward, fit.vector):
        fit.vector = try_vector(f, fit, neighbour, onward)
    for plane in range(f.plane_count):
        predict(fit, neighbour, plane, fit.vector, False)


cdef void mix_part(
    const Filter* f, const Neighbour* neighbour, const Fit* fit, sample* sums, int at_x, int at_y,
    float* total
) noexcept nogil:
    """Add a neighbour's 8x8 to the running mean of each plane; the worse it matches, the less it counts."""
    cdef sample shares[PART]
    cdef const Plane* plane
    cdef int at[3]
    cdef int i
    cdef float miss = 0
    for i in range(f.plane_count):
        plane = &f.source[i]
        at[i] = (i * BLOCK + (at_y >> plane.shift_y)) * STRIDE + (at_x >> plane.shift_x)
        miss += kernels.sse(
            sample_at(plane, fit.x + at_x, fit.y + at_y), plane.stride, fit.guess + at[i], STRIDE,
            PART >> plane.shift_x, PART >> plane.shift_y,
        )
    miss = 1 + miss / (PART * PART * f.tolerance)
    cdef float weight = neighbour.trust / (miss * miss)
    total[0] += weight
    for i in range(PART):
        shares[i] = <int>(64 * weight / total[0] + 0.5)
    for i in range(f.plane_count if shares[0] else 0):
        plane = &f.source[i]
        kernels.blend(
            sums + at[i], STRIDE, fit.fine + at[i], shares, 0, PART >> plane.shift_x, PART >> plane.shift_y
        )


cdef void filter_block(const Filter* f, int column, int row, Vector* last) noexcept nogil:
    """`last` has the vector to each neighbour of the block before, which is tried too."""
    cdef sample sums[3 * BLOCK * 80]
    cdef float[4] totals = [1, 1, 1, 1]
    cdef int x = column * BLOCK, y = row * BLOCK, i, part
    cdef const int16_t* seed
    cdef const sample* mean
    cdef Fit fit
    fit.x, fit.y = x, y
    for i in range(f.plane_count):
        fetch(sums + i * BLOCK * STRIDE, &f.source[i], i, x, y, BLOCK, BLOCK, Vector(0, 0))
    for i in range(f.count):
        seed = f.neighbours[i].vectors + 2 * (row * f.columns + column)
        match(f, &fit, f.neighbours + i, vector_of(4 * seed[0], 4 * seed[1]), last[i])
        last[i] = fit.vector
        for part in range(4):
            mix_part(f, f.neighbours + i, &fit, sums, part % 2 * PART, part // 2 * PART, totals + part)
    for i in range(f.plane_count):
        mean = sums + i * BLOCK * STRIDE
        kernels.average(
            sample_at(&f.result[i], x, y), f.result[i].stride, mean, mean,
            BLOCK >> f.result[i].shift_x, BLOCK >> f.result[i].shift_y,
        )


cdef class Averaging:
    """Give it each neighbour, call `work` for each row of 16x16 blocks on any thread, and take the result."""

    cdef Layout layout
    cdef Filter filter
    cdef list held

    def __init__(self, Layout layout not None, planes, float tolerance):
        self.layout, self.held = layout, []
        self.filter.plane_count, self.filter.tolerance = len(planes), tolerance
        self.filter.columns = (layout.w + BLOCK - 1) // BLOCK
        self.filter.rows = (layout.h + BLOCK - 1) // BLOCK
        self.hold(self.filter.source, layout.imported(planes))
        self.hold(self.filter.result, [layout.blank(i) for i in range(len(planes))])

    cdef hold(self, Plane* planes, list samples):
        self.held.append(samples)
        for i, each in enumerate(samples):
            planes[i] = (<Samples>each).plane

    def add(self, planes, vectors, float trust):
        """`vectors` has one for each block, in quarter samples; `trust` is the weight of a perfect match."""
        shape = (self.filter.rows, self.filter.columns, 2)
        if self.filter.count == MOST_NEIGHBOURS or vectors.shape != shape:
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
            export_samples(&self.filter.result[i], shape, self.layout.depth)
            for i, shape in enumerate(self.layout.shapes)
        ])
