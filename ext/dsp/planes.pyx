"""Planes of 10-bit samples with a border, their memory, and the way to and from NumPy arrays."""

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_FillInfo, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

from codec._ext.arrays cimport readable, writable
from codec._ext.dsp.geometry cimport BORDER, BIT_DEPTH
from codec._ext.dsp.kernels cimport kernels
from codec._ext.dsp.table cimport PEAK, sample

import math

import numpy as np

cdef enum:
    ALIGNMENT = 64
    SIZE_STEP = 8
    SIDE_BORDER = 48  # BORDER, rounded up to whole vectors
    NARROW_MARGIN = 8  # a margin that one store fills

SLAB_BYTES = 64 << 20
"""A fuzzer sets this to 0, so that its sanitiser sees where each allocation ends."""


cdef class Pool:
    """Keeps the memory of finished pictures: fresh pages cost more than decoding into them does."""

    def __cinit__(self, size_t most_spare=<size_t>-1):
        """`most_spare` is in bytes, for each size."""
        self.most_spare = most_spare
        self.clear()

    def clear(self):
        """Let go of the spare memory now, as the pool's owner may wait long for the garbage collector."""
        self.spare, self.slabs = {}, {}

    cdef object carve(self, size_t size, Use use):
        """NumPy asks for huge pages for a large array, so small pictures are cut from one."""
        cdef size_t slab_bytes = SLAB_BYTES // (8 if use == FOR_ARRAY else 1)
        if use == SPARSE:
            return PyByteArray_FromStringAndSize(NULL, size)
        if 3 * size > slab_bytes or self is SLABS:
            return np.empty(size, np.uint8)
        slab = self.slabs.get(use)
        if slab is None or self.carved[<int>use] + size > <size_t>len(slab):
            slab = memoryview(SLABS.take(slab_bytes))
            self.slabs[use], self.carved[<int>use] = slab, 0
        # The piece is claimed before any object is made: that may start the garbage collector, and so let
        # another thread in.
        cdef size_t start = self.carved[<int>use]
        self.carved[<int>use] += size
        return slab[start:start + size]

    cdef Memory take(self, size_t size, Use use=DENSE):
        cdef Memory memory = Memory.__new__(Memory)
        cdef Py_buffer view
        spare = self.spare.setdefault(size, [])
        memory.pool, memory.size = self, size
        memory.owner = spare.pop() if spare else self.carve(size + ALIGNMENT, use)
        PyObject_GetBuffer(memory.owner, &view, PyBUF_WRITABLE)
        memory.data = <char*>view.buf + -<size_t>view.buf % ALIGNMENT
        PyBuffer_Release(&view)
        return memory

    cpdef object array(self, tuple shape, dtype):
        """An array of no particular values. Its memory comes back when it and its views are gone."""
        return np.ndarray(shape, dtype, self.take(math.prod(shape) * np.dtype(dtype).itemsize, FOR_ARRAY))

    def copies(self, planes):
        copies = tuple([self.array(plane.shape, plane.dtype) for plane in planes])
        for copy, plane in zip(copies, planes):
            copy[...] = plane
        return copies


cdef class Memory:
    """Bytes of no particular value, which go back to their pool when the last user is gone."""

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.data, self.size, False, flags)

    def __dealloc__(self):
        if self.pool is not None and self.pool.spare is not None and self.owner is not None:
            spare = self.pool.spare.get(self.size, [])
            if (len(spare) + 1) * self.size <= self.pool.most_spare:
                spare.append(self.owner)


# A few slabs outlive their pools, as they would in an allocator's heap. The system's clearing of fresh pages
# is a tenth of the time of decoding a short clip, and an experiment decodes many.
cdef Pool SLABS = Pool(128 << 20)


cdef class Samples:
    """A plane, and the memory under it. NumPy can view it, and the view keeps it alive."""

    @property
    def __array_interface__(self):
        return {
            "version": 3,
            "shape": (self.plane.h, self.plane.w),
            "strides": (self.plane.stride * sizeof(sample), sizeof(sample)),
            "typestr": np.dtype(np.uint16).str,
            "data": (<size_t>self.plane.data, False),
        }


cdef class Layout:
    """The sizes that all pictures of a stream share. The coded size is rounded up to multiples of 8."""

    def __init__(self, shapes, chroma_shift, int depth, Pool pool=None):
        self.pool, self.shapes, self.depth = Pool() if pool is None else pool, tuple(shapes), depth
        self.h, self.w = [(side + SIZE_STEP - 1) // SIZE_STEP * SIZE_STEP for side in shapes[0]]
        self.shift_x, self.shift_y = chroma_shift

    cdef bint matches(self, Layout other):
        return (self.shapes, self.depth, self.shift_x, self.shift_y) == (
            other.shapes, other.depth, other.shift_x, other.shift_y
        )

    cdef Samples blank(self, int plane):
        if plane == 0:
            return new_samples(self.pool, self.w, self.h, 0, 0)
        return new_samples(self.pool, self.w, self.h, self.shift_x, self.shift_y)

    cdef list inputs(self, Input* inputs, planes, int depth):
        """Arrays of the stream's shapes, whose samples have `depth` bits, as `inputs` then describes them."""
        if tuple([plane.shape for plane in planes]) != self.shapes:
            raise ValueError("the planes do not have the stream's shapes")
        arrays = [np.ascontiguousarray(plane, np.uint8 if depth == 8 else np.uint16) for plane in planes]
        for plane, array in enumerate(arrays):
            rows, columns = array.shape
            inputs[plane] = Output(<char*>readable(array, array.size, array.itemsize), columns, rows, depth)
        return arrays

    cdef list imported(self, planes, int depth):
        """Such arrays as planes."""
        cdef Input inputs[3]
        cdef Samples samples
        cdef int plane
        arrays, imported = self.inputs(inputs, planes, depth), []
        for plane in range(len(arrays)):
            samples = self.blank(plane)
            with nogil:
                import_rows(&samples.plane, inputs + plane, 0, samples.plane.h)
            imported.append(samples)
        return imported

    cdef object output(self, Output* output, int plane, int depth):
        """A new array for a plane, which `output` then describes."""
        array = self.pool.array(self.shapes[plane], np.uint8 if depth == 8 else np.uint16)
        rows, columns = array.shape
        output[0] = Output(<char*>writable(array, array.size, array.itemsize), columns, rows, depth)
        return array

    cdef tuple exported(self, const Plane* planes, int depth):
        cdef Output output
        cdef int i
        arrays = []
        for i in range(len(self.shapes)):
            arrays.append(self.output(&output, i, depth))
            with nogil:
                export_rows(&output, planes + i, 0, output.h)
        return tuple(arrays)


cdef Samples new_samples(Pool pool, int w, int h, int shift_x, int shift_y):
    """`w` and `h` are in luma samples."""
    cdef Samples samples = Samples.__new__(Samples)
    cdef int stride = ((w >> shift_x) + 2 * SIDE_BORDER + 15) & -16
    samples.memory = pool.take(<size_t>stride * ((h >> shift_y) + 2 * BORDER) * sizeof(sample))
    samples.plane = Plane(
        <sample*>samples.memory.data + BORDER * stride + SIDE_BORDER, stride, w >> shift_x, h >> shift_y,
        shift_x, shift_y,
    )
    return samples


cdef inline void fill(sample* to, sample value, int count) noexcept nogil:
    cdef int x
    for x in range(count):
        to[x] = value


cdef void extend_rows(const Plane* plane, int margin, int top, int bottom) noexcept nogil:
    """Repeat these rows' outermost samples at least `margin` times; and so the plane's first or last row."""
    cdef Py_ssize_t y, stride = plane.stride
    cdef sample* row
    for y in range(top, bottom):
        row = plane.data + y * stride
        if margin > NARROW_MARGIN:
            fill(row - BORDER, row[0], BORDER)
            fill(row + plane.w, row[plane.w - 1], BORDER)
        else:
            fill(row - NARROW_MARGIN, row[0], NARROW_MARGIN)
            fill(row + plane.w, row[plane.w - 1], NARROW_MARGIN)
    row = plane.data - SIDE_BORDER
    for y in range(1, margin + 1):
        if top == 0 < bottom:
            memcpy(row - y * stride, row, stride * sizeof(sample))
        if top < bottom == plane.h:
            memcpy(row + (plane.h - 1 + y) * stride, row + (plane.h - 1) * stride, stride * sizeof(sample))


cdef void extend_edges(const Plane* plane, int margin) noexcept nogil:
    extend_rows(plane, margin, 0, plane.h)


cdef void downsample(
    sample* to, int to_stride, const sample* luma, int stride, int w, int h, int shift_x, int shift_y
) noexcept nogil:
    """Fill w by h samples of a coarser grid, such as chroma's, each with the mean of the luma over it."""
    cdef const sample* upper
    cdef const sample* lower
    cdef Py_ssize_t x, y
    for y in range(h):
        upper = luma + (y << shift_y) * stride
        lower = upper + shift_y * stride
        if shift_x:
            for x in range(w):
                to[x] = <sample>(upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2
        else:
            for x in range(w):
                to[x] = upper[x]
        to += to_stride


cdef void import_rows(const Plane* plane, const Input* input, int top, int bottom) noexcept nogil:
    """Fill rows of a plane, and their border. It may be larger than the array, whose edges then repeat."""
    cdef Py_ssize_t x, y, columns = input.w
    cdef const uint8_t* narrow
    cdef const uint16_t* wide
    cdef sample* row
    for y in range(top, bottom):
        row = plane.data + y * plane.stride
        narrow = <const uint8_t*>input.data + min(y, input.h - 1) * columns
        wide = <const uint16_t*>input.data + min(y, input.h - 1) * columns
        if input.depth == 8:
            for x in range(columns):
                row[x] = narrow[x] << (BIT_DEPTH - 8)
        else:
            for x in range(columns):
                row[x] = min(wide[x], <uint16_t>PEAK)
        fill(row + columns, row[columns - 1], plane.w - columns)
    extend_rows(plane, BORDER, top, bottom)


cdef void export_rows(const Output* output, const Plane* plane, int top, int bottom) noexcept nogil:
    cdef Py_ssize_t y, columns = output.w
    cdef const sample* row
    for y in range(top, min(bottom, output.h)):
        row = plane.data + y * plane.stride
        if output.depth == 8:
            kernels.narrow(<uint8_t*>output.data + y * columns, row, columns)
        else:
            memcpy(<uint16_t*>output.data + y * columns, row, columns * sizeof(sample))
