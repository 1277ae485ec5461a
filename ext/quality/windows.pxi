"""Sums of squared errors over the overlapping windows of a plane.

A window is two bands of rows, one above the other. Its lower band is the upper band of the window below it,
so each row of samples is read once.
"""

cdef enum:
    STEP = 4  # between windows, but for the last of a row

ctypedef fused Sample:
    uint8_t
    uint16_t


cdef struct Grid:
    int width  # of the plane
    int window_width, window_height
    int rows, columns  # of windows
    const int64_t *tops
    const int64_t *lefts


cdef void sum_band(const Sample *source, const Sample *decoded, int width, ptrdiff_t top, ptrdiff_t bottom,
                   uint32_t *sums) noexcept nogil:
    """For each column, the squared error of the rows from top to just before bottom."""
    cdef ptrdiff_t x, y
    cdef int16_t error
    for x in range(width):
        sums[x] = 0
    for y in range(top, bottom):
        for x in range(width):
            error = source[y * width + x] - decoded[y * width + x]
            if Sample is uint8_t:
                sums[x] += <uint16_t>(error * error)  # it fits, and the compiler then multiplies in 16 bits
            else:
                sums[x] += error * error


cdef void sum_windows(const Sample *source, const Sample *decoded, Grid grid, uint32_t *upper,
                      uint32_t *lower, uint32_t *quads, int64_t *sums) noexcept nogil:
    cdef ptrdiff_t row, column, regular, x, top, middle, bottom
    cdef ptrdiff_t last_middle = -1, last_bottom = -1
    cdef int64_t total
    for row in range(grid.rows):
        top = grid.tops[row]
        middle = top + grid.window_height // 2
        bottom = top + grid.window_height
        if top == last_middle and middle == last_bottom:
            upper, lower = lower, upper
        else:
            sum_band(source, decoded, grid.width, top, middle, upper)
        sum_band(source, decoded, grid.width, middle, bottom, lower)
        last_middle, last_bottom = middle, bottom

        for x in range(grid.width):
            upper[x] += lower[x]
        regular = grid.columns - 1 if grid.window_width == 2 * STEP else 0  # windows on the grid
        for column in range(regular + (regular > 0)):
            x = STEP * column
            quads[column] = upper[x] + upper[x + 1] + upper[x + 2] + upper[x + 3]
        for column in range(regular):
            sums[row * grid.columns + column] = <int64_t>quads[column] + quads[column + 1]
        for column in range(regular, grid.columns):
            total = 0
            for x in range(grid.lefts[column], grid.lefts[column] + grid.window_width):
                total += upper[x]
            sums[row * grid.columns + column] = total


def window_sums(source, decoded, tops, lefts, int window_height, int window_width):
    """The sum for each top and left. The planes are both uint8, or both uint16 of up to 13 bits."""
    sums = np.empty((len(tops), len(lefts)), np.int64)
    bands = np.empty((3, source.shape[1]), np.uint32)
    cdef Grid grid = Grid(
        source.shape[1], window_width, window_height, len(tops), len(lefts),
        <const int64_t *>address(tops), <const int64_t *>address(lefts),
    )
    cdef const void *first = address(source)
    cdef const void *second = address(decoded)
    cdef uint32_t *upper = <uint32_t *>address(bands)
    cdef uint32_t *lower = upper + grid.width
    cdef uint32_t *quads = lower + grid.width
    cdef int64_t *out = <int64_t *>address(sums)
    cdef bint wide = source.itemsize == 2
    with nogil:
        if wide:
            sum_windows(<const uint16_t *>first, <const uint16_t *>second, grid, upper, lower, quads, out)
        else:
            sum_windows(<const uint8_t *>first, <const uint8_t *>second, grid, upper, lower, quads, out)
    return sums
