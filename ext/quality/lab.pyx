"""Colour differences in CIELAB between two planar sRGB pictures (GOST R 58245, 5.4 and 5.5).

Each step is a loop over one row with no calls or branches, which the compiler turns into vector code.
"""

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from codec._ext.quality.samples cimport address

import numpy as np

cdef float KNEE = (6 / 29) ** 3  # below it, CIELAB's curve is a straight line
cdef float SLOPE = (29 / 6) ** 2 / 3
cdef float FOOT = 4 / 29


cdef inline float cube_root(float value) noexcept nogil:
    """A third of the exponent is within 4%; two of Halley's steps reach single precision."""
    cdef int32_t bits
    cdef float root, cube
    memcpy(&bits, &value, 4)
    bits = <int32_t>(bits * <float>(1.0 / 3)) + 0x2A5137A0
    memcpy(&root, &bits, 4)
    for _ in range(2):
        cube = root * root * root
        root += root * (value - cube) / (cube + cube + value)
    return root


cdef void curve_row(const uint8_t *rgb, ptrdiff_t plane, ptrdiff_t width, const float *linear,
                    const float *matrix, float *light, float *out) noexcept nogil:
    """f(X/Xn), f(Y/Yn) and f(Z/Zn) of one row, side by side."""
    cdef ptrdiff_t x, k
    cdef float r, g, b, value, curved, knee = KNEE, slope = SLOPE, foot = FOOT
    for k in range(3):
        for x in range(width):
            light[k * width + x] = linear[rgb[k * plane + x]]
    for k in range(3):
        r, g, b = matrix[3 * k], matrix[3 * k + 1], matrix[3 * k + 2]
        for x in range(width):
            out[k * width + x] = r * light[x] + g * light[width + x] + b * light[2 * width + x]
    for x in range(3 * width):
        value = out[x]
        curved = value > knee
        out[x] = curved * cube_root(value) + (1 - curved) * (slope * value + foot)


cdef void add_row(const float *first, const float *second, ptrdiff_t width, float *sums) noexcept nogil:
    cdef ptrdiff_t x
    cdef float fy, lightness, a, b, square
    for x in range(width):
        fy = first[width + x] - second[width + x]
        lightness = 116 * fy
        a = 500 * (first[x] - second[x] - fy)
        b = 200 * (fy - (first[2 * width + x] - second[2 * width + x]))
        square = lightness * lightness + a * a + b * b
        sums[3 * x] += sqrtf(square)
        sums[3 * x + 1] += square
        sums[3 * x + 2] += lightness * lightness


def lab_errors(first, second, linear, matrix):
    """The means of ΔE, ΔE² and ΔL². `linear` undoes the sRGB curve; `matrix` gives XYZ over the white's."""
    cdef ptrdiff_t height = first.shape[1], width = first.shape[2], y
    work = np.empty((3, 3 * width), np.float32)
    columns = np.zeros((width, 3), np.float32)
    cdef const uint8_t *a = <uint8_t *>address(first)
    cdef const uint8_t *b = <uint8_t *>address(second)
    cdef const float *table = <float *>address(linear)
    cdef const float *m = <float *>address(matrix)
    cdef float *light = <float *>address(work)
    cdef float *sums = <float *>address(columns)
    with nogil:
        for y in range(height):
            curve_row(a + y * width, height * width, width, table, m, light, light + 3 * width)
            curve_row(b + y * width, height * width, width, table, m, light, light + 6 * width)
            add_row(light + 3 * width, light + 6 * width, width, sums)
    return (columns.sum(axis=0, dtype=np.float64) / (height * width)).tolist()
