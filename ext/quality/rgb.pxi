"""The base format of GOST R 54830 (6.1), and the sums of squared errors behind every PSNR."""

cdef extern from "quality/rgb_avx2.h" nogil:
    int convert_row_avx2(const void **, int, int, const double *, uint8_t *, ptrdiff_t, int)
    void chroma_terms_avx2(const void **, const double *, int, int16_t *, int)
    int add_luma_avx2(const uint8_t *, const int16_t *, int, uint8_t *, ptrdiff_t, int)
    enum: RANGE_NUMERATOR, RANGE_DENOMINATOR
    int error_products_avx2(const uint8_t *, const uint8_t *, ptrdiff_t, int, int64_t *)
    int byte_error_avx2(const uint8_t *, const uint8_t *, int, int64_t *)

cdef enum:
    RUN = 16384  # so many products of two 8-bit errors still add up within 32 bits


cdef inline double sample(const void *row, int x, bint wide) noexcept nogil:
    return (<const uint16_t *>row)[x] if wide else (<const uint8_t *>row)[x]


cdef void convert_row(const void **rows, bint wide, int shift, const double *matrix, uint8_t *out,
                      ptrdiff_t plane, int start, int width) noexcept nogil:
    cdef int x, k, value
    cdef double a, b, c
    cdef const double *m
    for x in range(start, width):
        a = sample(rows[0], x, wide)
        b = sample(rows[1], x >> shift, wide)
        c = sample(rows[2], x >> shift, wide)
        for k in range(3):
            m = matrix + 4 * k
            value = <int>((m[0] * a + m[3]) + (m[1] * b + m[2] * c))
            out[k * plane + x] = min(max(value, 0), 255)


cdef int luma_denominator(const double *matrix) noexcept:
    """That of luma's gain, if it is the usual one of full or of limited range in all three rows; else 0."""
    if matrix[0] == matrix[4] == matrix[8] == 1:
        return 1
    cdef double limited = <double><int>RANGE_NUMERATOR / <int>RANGE_DENOMINATOR
    if matrix[0] == matrix[4] == matrix[8] and fabs(matrix[0] - limited) < 1e-15:
        return RANGE_DENOMINATOR
    return 0


cdef inline bint repeats_chroma(const void **rows, ptrdiff_t stride) noexcept nogil:
    """Whether both rows of chroma equal those above them, as in a camera's grey picture at night."""
    cdef const char *blue = <const char *>rows[1]
    cdef const char *red = <const char *>rows[2]
    return memcmp(blue, blue - stride, stride) == 0 and memcmp(red, red - stride, stride) == 0


def convert(planes, int shift_x, int shift_y, matrix, rgb):
    """Fill `rgb` with the clipped integer part of `matrix` (3 by 4) times (planes, 1). Chroma is repeated."""
    cdef int height = rgb.shape[1], width = rgb.shape[2], y, k, done
    cdef bint wide = planes[0].itemsize == 2, simd = smv_use_avx2()
    cdef const double *m = <double *>address(matrix)
    cdef uint8_t *out = <uint8_t *>address(rgb)
    cdef ptrdiff_t plane = <ptrdiff_t>height * width
    cdef const char *starts[3]
    cdef const void *rows[3]
    cdef ptrdiff_t strides[3]
    cdef int denominator = luma_denominator(m) if simd and shift_x and not wide else 0
    room = np.empty(3 * width, np.int16)
    cdef int16_t *terms = <int16_t *>address(room)
    for k in range(3):
        starts[k] = <char *>address(planes[k])
        strides[k] = planes[k].shape[1] << wide
    with nogil:
        for y in range(height):
            for k in range(3):
                rows[k] = starts[k] + (y >> shift_y if k else y) * strides[k]
            if denominator:
                if y == 0 or (y & shift_y == 0 and not repeats_chroma(rows, strides[1])):
                    chroma_terms_avx2(rows, m, denominator, terms, width)
                done = add_luma_avx2(<const uint8_t *>rows[0], terms, denominator, out, plane, width)
            else:
                done = convert_row_avx2(rows, wide, shift_x, m, out, plane, width) if simd else 0
            convert_row(rows, wide, shift_x, m, out, plane, done, width)
            out += width


def cell_means(plane, int side, means):
    """Fill `means` (float32) with the means of the plane's square cells. `side` is at most 257."""
    cdef ptrdiff_t width = plane.shape[1], rows = means.shape[0], columns = means.shape[1], x, column
    strip = np.empty(width, np.uint16)
    cdef const uint8_t *row = <uint8_t *>address(plane)
    cdef uint16_t *sums = <uint16_t *>address(strip)
    cdef float *out = <float *>address(means)
    cdef int total
    with nogil:
        for _row in range(rows):
            memset(sums, 0, width * sizeof(uint16_t))
            for _ in range(side):
                for x in range(width):
                    sums[x] += row[x]
                row += width
            for column in range(columns):
                total = 0
                for x in range(column * side, (column + 1) * side):
                    total += sums[x]
                out[column] = total / <float>(side * side)
            out += columns


cdef void add_products(const uint8_t *a, const uint8_t *b, ptrdiff_t plane, int start, int count,
                       int64_t *products) noexcept nogil:
    cdef int x, k, first, second, squares, mixed
    cdef ptrdiff_t this, following
    for k in range(3):
        this, following = k * plane, (k + 1) % 3 * plane
        squares = mixed = 0
        for x in range(start, count):
            first = a[this + x] - b[this + x]
            second = a[following + x] - b[following + x]
            squares += first * first
            mixed += first * second
        products[k] += squares
        products[3 + k] += mixed


def error_products(first, second):
    """Sums of products of the errors in R, G and B: RR, GG, BB, RG, GB and BR.

    They give the squared error of any linear mix of R, G and B exactly.
    """
    cdef const uint8_t *a = <uint8_t *>address(first)
    cdef const uint8_t *b = <uint8_t *>address(second)
    cdef ptrdiff_t plane = first.size // 3, at = 0
    cdef bint simd = smv_use_avx2()
    cdef int64_t[6] products = [0, 0, 0, 0, 0, 0]
    cdef int count, done
    with nogil:
        while at < plane:
            count = min(plane - at, RUN)
            done = error_products_avx2(a + at, b + at, plane, count, products) if simd else 0
            add_products(a + at, b + at, plane, done, count, products)
            at += count
    return products


cdef int64_t byte_error(const uint8_t *a, const uint8_t *b, ptrdiff_t size, bint simd) noexcept nogil:
    cdef int64_t total = 0
    cdef int count, done, x, run
    while size:
        count = min(size, RUN)
        done = byte_error_avx2(a, b, count, &total) if simd else 0
        run = 0
        for x in range(done, count):
            run += (a[x] - b[x]) * (a[x] - b[x])
        total += run
        a, b, size = a + count, b + count, size - count
    return total


cdef int64_t word_error(const uint16_t *a, const uint16_t *b, ptrdiff_t size) noexcept nogil:
    cdef int64_t total = 0
    cdef unsigned error
    cdef ptrdiff_t x
    for x in range(size):
        error = a[x] - b[x]
        total += error * error
    return total


def squared_error(first, second):
    """The sum of squared differences of two arrays, both uint8 or both uint16."""
    cdef const void *a = address(first)
    cdef const void *b = address(second)
    cdef ptrdiff_t size = first.size
    cdef bint wide = first.itemsize == 2, simd = smv_use_avx2()
    cdef int64_t total
    with nogil:
        if wide:
            total = word_error(<const uint16_t *>a, <const uint16_t *>b, size)
        else:
            total = byte_error(<const uint8_t *>a, <const uint8_t *>b, size, simd)
    return total
