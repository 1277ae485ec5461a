"""SSIM of the grey of two RGB pictures (GOST R 54830, 6.3), a row at a time.

Wang's formula is rewritten in the sum s and the difference d of the pictures:

    SSIM = (μs² − μd² + 2·C1) / (μs² + μd² + 2·C1) · (σs² − σd² + 2·C2) / (σs² + σd² + 2·C2)

That needs four blurs instead of five, loses little in single precision, and is exactly 1 where d is 0.
"""

cdef extern from "quality/ssim_avx2.h" nogil:
    int moments_avx2(const uint8_t *, const uint8_t *, ptrdiff_t, float *, int, int)
    int lanes_avx2(float *, float *, const float *, const float *, float, int)
    int blur_avx2(const float **, const float *, float *, int)
    int score_avx2(const float *, int, const float *, float, float, float, float *, double *, float *, int)

cdef enum:
    RADIUS = 5
    TAPS = 2 * RADIUS + 1
    MOMENTS = 4  # s, d, s² and d², side by side in one row
    CACHE_LINE = 16  # in floats

cdef double SIGMA = 1.5
cdef float TWICE_C1 = 2 * (0.01 * 255) ** 2
cdef float TWICE_C2 = 2 * (0.03 * 255) ** 2
cdef float MIDDLE = 255  # taken off s to keep its square small
cdef float LEAST_SUM = 1e-4  # keeps black from dividing by zero; any other s is at least 0.114
cdef float WINDOW[TAPS]
WINDOW[:] = [exp(-0.5 * ((tap - RADIUS) / SIGMA) ** 2) for tap in range(<int>TAPS)]


cdef struct Rows:
    int width, height
    int span  # from one moment to the next; zeros lie between them and stand for what is past the border
    bint simd
    float *moments
    float *ring  # the last TAPS rows of moments, blurred along the row, and then a row of zeros
    float *blurred
    float *across  # per column, 1 / the part of the window that is inside the picture
    float *best
    double *totals


cdef inline float grey(int r, int g, int b) noexcept nogil:
    return <float>0.299 * r + <float>0.587 * g + <float>0.114 * b


cdef float renormaliser(int place, int size) noexcept nogil:
    cdef double inside = 0
    cdef int k
    for k in range(max(0, RADIUS - place), min(<int>TAPS, size + RADIUS - place)):
        inside += WINDOW[k]
    return 1 / inside


cdef void blur(const float **taps, float *out, int count, bint simd) noexcept nogil:
    cdef ptrdiff_t x, k, start = blur_avx2(taps, WINDOW, out, count) if simd else 0
    # Local copies let the compiler see that the loops do not write to them, and use vector code.
    cdef const float *near = taps[RADIUS]
    cdef const float *far
    cdef float weight = WINDOW[RADIUS]
    for x in range(start, count):
        out[x] = weight * near[x]
    for k in range(RADIUS):
        weight, near, far = WINDOW[k], taps[k], taps[TAPS - 1 - k]
        for x in range(start, count):
            out[x] += weight * (near[x] + far[x])


cdef inline float *ring_row(Rows *rows, int y) noexcept nogil:
    return rows.ring + (y % TAPS if 0 <= y < rows.height else TAPS) * MOMENTS * rows.span


cdef void row_moments(Rows *rows, const uint8_t *a, const uint8_t *b) noexcept nogil:
    cdef ptrdiff_t green = <ptrdiff_t>rows.width * rows.height, blue = 2 * green
    cdef ptrdiff_t x, span = rows.span
    cdef float s, d
    cdef float *out = rows.moments
    cdef int start = moments_avx2(a, b, green, out, span, rows.width) if rows.simd else 0
    for x in range(start, rows.width):
        s = grey(a[x] + b[x], a[green + x] + b[green + x], a[blue + x] + b[blue + x]) - MIDDLE
        d = grey(a[x] - b[x], a[green + x] - b[green + x], a[blue + x] - b[blue + x])
        out[x], out[span + x], out[2 * span + x], out[3 * span + x] = s, d, s * s, d * d


cdef void take_row(Rows *rows, const uint8_t *a, const uint8_t *b, int y) noexcept nogil:
    """Put the moments of one row of both pictures into the ring."""
    cdef ptrdiff_t k, span = rows.span
    cdef float *out = rows.moments
    cdef const float *taps[TAPS]
    row_moments(rows, a, b)
    for k in range(TAPS):
        taps[k] = out + k - RADIUS
    blur(taps, ring_row(rows, y), MOMENTS * span, rows.simd)


cdef void score_row(Rows *rows, int y, float *out) noexcept nogil:
    """Blur down the ring, and turn the local moments into SSIM."""
    cdef ptrdiff_t x, k, start = 0, span = rows.span
    cdef float down = renormaliser(y, rows.height), scale, s, d, spread_s, spread_d, light, contrast
    cdef float *blurred = rows.blurred
    cdef const float *taps[TAPS]
    for k in range(TAPS):
        taps[k] = ring_row(rows, y + k - RADIUS)
    blur(taps, blurred, MOMENTS * span, rows.simd)
    if rows.simd:
        start = score_avx2(blurred, span, rows.across, down, TWICE_C1, TWICE_C2, out, rows.totals, rows.best,
                           rows.width)
    for x in range(start, rows.width):
        scale = rows.across[x] * down
        s, d = blurred[x] * scale, blurred[span + x] * scale
        spread_s = blurred[2 * span + x] * scale - s * s
        spread_d = blurred[3 * span + x] * scale - d * d
        light, contrast = (s + MIDDLE) * (s + MIDDLE) + TWICE_C1, spread_s + TWICE_C2
        out[x] = ((light - d * d) * (contrast - spread_d)) / ((light + d * d) * (contrast + spread_d))
        rows.best[x] = max(rows.best[x], out[x])
        rows.totals[x] += out[x]


def ssim(first, second, scores=None):
    """The mean and the largest SSIM of two planar RGB pictures. `scores`, if given, takes every pixel's."""
    cdef const uint8_t *a = <uint8_t *>address(first)
    cdef const uint8_t *b = <uint8_t *>address(second)
    cdef int height = first.shape[1], width = first.shape[2], x, y
    cdef int span = (width + RADIUS + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE, row = MOMENTS * span
    work = np.zeros(2 * CACHE_LINE + (TAPS + 4) * row, np.float32)
    best = np.full(width, -1, np.float32)
    totals = np.zeros(width)

    cdef float *free = <float *>address(work)
    free += 2 * CACHE_LINE - <size_t>free // sizeof(float) % CACHE_LINE  # aligned, with zeros to its left
    cdef Rows rows = Rows(
        width=width, height=height, span=span, simd=smv_use_avx2(),
        moments=free, ring=free + row, blurred=free + (TAPS + 2) * row, across=free + (TAPS + 3) * row,
        best=<float *>address(best), totals=<double *>address(totals),
    )
    cdef float *out = rows.across + span if scores is None else <float *>address(scores)
    cdef ptrdiff_t step = 0 if scores is None else width
    with nogil:
        for x in range(width):
            rows.across[x] = renormaliser(x, width)
        for y in range(height + RADIUS):
            if y < height:
                take_row(&rows, a + <ptrdiff_t>y * width, b + <ptrdiff_t>y * width, y)
            if y >= RADIUS:
                score_row(&rows, y - RADIUS, out + (y - RADIUS) * step)
    return float(totals.sum()) / height / width, min(float(best.max()), 1.0)


cdef void add_lanes(
    float *lanes, const float *sums, const float *squares, int count, bint simd
) noexcept nogil:
    """Add d², and then d² / s, to a cache line of partial sums each. `count` is a multiple of that."""
    cdef float plain[CACHE_LINE]
    cdef float relative[CACHE_LINE]
    cdef ptrdiff_t x, k
    for k in range(CACHE_LINE):
        plain[k] = relative[k] = 0
    cdef int start = lanes_avx2(plain, relative, sums, squares, MIDDLE + LEAST_SUM, count) if simd else 0
    for x in range(start, count):
        plain[x % CACHE_LINE] += squares[x]
        relative[x % CACHE_LINE] += squares[x] / (sums[x] + (MIDDLE + LEAST_SUM))
    for k in range(CACHE_LINE):
        lanes[k] += plain[k]
        lanes[CACHE_LINE + k] += relative[k]


def row_errors(first, second):
    """For a bound on SSIM: of each row, partial sums of d² and of d² / s, as rows by 2 by 16.

    The 16 or more columns at either side count twice, as they weigh up to 8% more in the windows there.
    """
    cdef const uint8_t *a = <uint8_t *>address(first)
    cdef const uint8_t *b = <uint8_t *>address(second)
    cdef int height = first.shape[1], width = first.shape[2], y
    cdef int span = (width + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE, last = max(span - 2 * CACHE_LINE, 0)
    work, errors = np.zeros(MOMENTS * span, np.float32), np.zeros((height, 2, CACHE_LINE), np.float32)
    cdef float *out = <float *>address(errors)
    cdef Rows rows
    rows.width, rows.height, rows.span, rows.simd = width, height, span, smv_use_avx2()
    rows.moments = <float *>address(work)
    cdef const float *squares = rows.moments + 3 * span
    with nogil:
        for y in range(height):
            row_moments(&rows, a + <ptrdiff_t>y * width, b + <ptrdiff_t>y * width)
            add_lanes(out, rows.moments, squares, span, rows.simd)
            add_lanes(out, rows.moments, squares, CACHE_LINE, rows.simd)
            add_lanes(out, rows.moments + last, squares + last, span - last, rows.simd)
            out += 2 * CACHE_LINE
    return errors
