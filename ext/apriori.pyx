"""The sums behind a picture's contrast and correlation, in loops that the compiler vectorises."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport sqrtf
from libc.stdint cimport int16_t, int32_t, int64_t

cdef enum:
    RUN = 1024  # so many products of 10-bit samples fit in 32 bits
    LANES = 256  # columns summed side by side: one running sum of floats would not vectorise


cdef int64_t dot(const int16_t *a, const int16_t *b, Py_ssize_t count) noexcept nogil:
    cdef int64_t total = 0
    cdef int32_t part
    cdef Py_ssize_t start = 0, i
    while start < count:
        part = 0
        for i in range(start, min(start + RUN, count)):
            part += a[i] * b[i]
        total += part
        start += RUN
    return total


cdef void add_gradients(
    const int16_t *row, const int16_t *below, Py_ssize_t count, double *plain, double *relative
) noexcept nogil:
    cdef Py_ssize_t x
    cdef int32_t across, down, brightness
    cdef float gradient
    for x in range(count):
        across = row[x + 1] - row[x]
        down = below[x] - row[x]
        brightness = row[x] + row[x + 1] + below[x]
        gradient = sqrtf(<float>(across * across + down * down))
        plain[x] += gradient
        # Three black samples have no gradient, so any divisor but zero will do.
        relative[x] += gradient / <float>(brightness + (brightness == 0))


cdef class Samples:
    """A contiguous plane of int16 samples, none above 1023."""

    cdef Py_buffer view
    cdef const int16_t *data
    cdef Py_ssize_t height, width

    def __cinit__(self, plane):
        PyObject_GetBuffer(plane, &self.view, PyBUF_C_CONTIGUOUS)
        if self.view.ndim != 2 or self.view.itemsize != sizeof(int16_t):
            raise ValueError("a two-dimensional array of int16 is needed")
        self.data = <const int16_t *>self.view.buf
        self.height = self.view.shape[0]
        self.width = self.view.shape[1]

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    def products(self, Py_ssize_t down, Py_ssize_t across):
        """The sum of each sample times the one that lies so far below it and to its right."""
        if down < 0 or across < 0:
            raise ValueError("a lag cannot be negative")
        cdef int64_t total = 0
        cdef Py_ssize_t y
        cdef const int16_t *row
        with nogil:
            for y in range(self.height - down):
                row = self.data + y * self.width
                total += dot(row, row + down * self.width + across, self.width - across)
        return total

    def gradients(self):
        """The sums of the gradient, and of the gradient over the mean of its three samples."""
        cdef double plain[LANES]
        cdef double relative[LANES]
        cdef Py_ssize_t x, y
        cdef const int16_t *row
        with nogil:
            for x in range(LANES):
                plain[x] = relative[x] = 0
            for y in range(self.height - 1):
                x = 0
                while x < self.width - 1:
                    row = self.data + y * self.width + x
                    add_gradients(row, row + self.width, min(LANES, self.width - 1 - x), plain, relative)
                    x += LANES
            for x in range(1, LANES):
                plain[0] += plain[x]
                relative[0] += relative[x]
        return plain[0], 3 * relative[0]
