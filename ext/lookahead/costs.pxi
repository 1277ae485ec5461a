"""How hard each block of 16x16 is to predict, measured at half size, and where its prediction comes from.

The look-ahead passes these costs back along the vectors to learn what later pictures depend on, as x264's
macroblock tree does (Garrett-Glaser, 2009).
"""

cdef enum:
    BLOCK_QUARTER_BITS = 6
    BLOCK_QUARTERS = 1 << BLOCK_QUARTER_BITS  # the side of a block of 16, in quarter samples
    STRIP = CELL_ROW  # blocks side by side, which one call of a kernel measures


cdef inline void measure_strip(
    uint16_t* sums, const sample* blocks, int stride, const sample* guess, int guess_stride, int count
) noexcept nogil:
    """An odd count runs on into the plane's border."""
    kernels.satd_cells(sums, blocks, stride, guess, guess_stride, SIDE * (count + count % 2), SIDE)


cdef void intra_strip(float* costs, const sample* blocks, int stride, int count) noexcept nogil:
    """The best of three guesses: the row above, the column to the left, and their mean."""
    cdef sample across[SIDE * STRIDE]
    cdef sample means[STRIDE]
    cdef uint16_t sums[3][STRIP]
    cdef Py_ssize_t block, x, y
    cdef sample left
    cdef int total
    for block in range(count + count % 2):
        total = SIDE
        for y in range(SIDE):
            left = blocks[y * stride + block * SIDE - 1]
            total += left + blocks[block * SIDE + y - stride]
            for x in range(SIDE):
                across[y * STRIDE + block * SIDE + x] = left
        for x in range(SIDE):
            means[block * SIDE + x] = total // (2 * SIDE)
    measure_strip(sums[0], blocks, stride, blocks - stride, 0, count)
    measure_strip(sums[1], blocks, stride, across, STRIDE, count)
    measure_strip(sums[2], blocks, stride, means, 0, count)
    for block in range(count):
        costs[block] = min(sums[0][block], sums[1][block], sums[2][block])


def intra_costs(Pyramid picture not None):
    """Hadamard sums of 8x8 errors at 10 bits: rows by columns."""
    cdef const Plane* plane = picture.levels
    cdef int columns = plane.w // SIDE, rows = plane.h // SIDE, row, strip, column
    room = bytearray(rows * columns * sizeof(float))
    cdef float* costs = <float*><char*>room
    with nogil:
        for row in range(rows):
            for strip in range((columns + STRIP - 1) // STRIP):
                column = strip * STRIP
                intra_strip(
                    costs + row * columns + column, sample_at(plane, column * SIDE, row * SIDE), plane.stride,
                    min(columns - column, <int>STRIP),
                )
    return np.frombuffer(room, np.float32).reshape(rows, columns)


cdef bytes field_bytes(vectors, int rows, int columns):
    if vectors.shape != (rows, columns, 2):
        raise ValueError("the motion field does not fit")
    return np.ascontiguousarray(vectors, np.int16).tobytes()


cdef void fetch_strip(
    sample* to, const InterpolationFilters* filters, const Plane* reference, int x, int y,
    const Vector* vectors, int count,
) noexcept nogil:
    """Blocks that move alike are fetched as one."""
    cdef int run, done = 0
    while done < count:
        run = 1
        while done + run < count and same_vector(vectors[done + run], vectors[done]):
            run += 1
        run = 1 << floor_log2(run)
        fetch(
            to + done * SIDE, filters, ROUGH_TAPS, reference, x + done * SIDE, y, run * SIDE, SIDE,
            clipped_vector(2 * vectors[done].x, 2 * vectors[done].y),
        )
        done += run


cdef struct InterCosts:
    InterpolationFilters filters
    const Plane* plane
    const Plane* references[2]
    const Vector* vectors[2]
    int count, columns
    float* costs  # the least so far
    float* shares[2]


cdef void inter_strip(const InterCosts* inter, int row, int column) noexcept nogil:
    """Each reference alone, and then the mean of two."""
    cdef sample fine[2][SIDE * STRIDE]
    cdef sample prediction[SIDE * STRIDE]
    cdef uint16_t sums[3][STRIP]
    cdef const Plane* plane = inter.plane
    cdef int i, way, best, x = column * SIDE, y = row * SIDE, first = row * inter.columns + column
    cdef int length = min(inter.columns - column, <int>STRIP)
    if length < STRIP:
        memset(fine, 0, sizeof(fine))
    for way in range(2 * inter.count - 1):
        if way < 2:
            fetch_strip(
                fine[way], &inter.filters, inter.references[way], x, y, inter.vectors[way] + first, length
            )
        kernels.average(prediction, STRIDE, fine[way == 1], fine[way > 0], STRIP * SIDE, SIDE)
        measure_strip(sums[way], sample_at(plane, x, y), plane.stride, prediction, STRIDE, length)
    for i in range(length):
        best = 0
        for way in range(1, 2 * inter.count - 1):
            if sums[way][i] < sums[best][i]:
                best = way
        inter.costs[first + i] = min(inter.costs[first + i], <float>sums[best][i])
        for way in range(inter.count):
            inter.shares[way][first + i] = 0.5 if best == 2 else best == way


def inter_costs(Pyramid picture not None, list references, list fields, intra, interpolation):
    """Each block's least Hadamard sum, at most its `intra` cost; and each reference's share in that guess."""
    cdef InterCosts inter
    cdef int way, row, strip, rows = picture.levels[0].h // SIDE, columns = picture.levels[0].w // SIDE
    inter.filters, inter.plane = interpolation_filters(interpolation), picture.levels
    inter.count, inter.columns = min(len(references), 2), columns
    held = [field_bytes(field, rows, columns) for field in fields]
    costs, shares = intra.copy(), tuple([np.empty_like(intra) for _ in range(inter.count)])
    inter.costs = <float*>writable(costs, rows * columns, sizeof(float))
    for way in range(inter.count):
        picture.check(references[way])
        inter.references[way] = (<Pyramid>references[way]).levels
        inter.vectors[way] = <const Vector*><char*>held[way]
        inter.shares[way] = <float*>writable(shares[way], rows * columns, sizeof(float))
    with nogil:
        for row in range(rows):
            for strip in range((columns + STRIP - 1) // STRIP):
                inter_strip(&inter, row, strip * STRIP)
    return costs, shares


cdef inline int overlap(int start, int block) noexcept nogil:
    """How much of a block that starts there, in quarter samples, lies in that column or row of blocks."""
    return BLOCK_QUARTERS - magnitude(start - block * BLOCK_QUARTERS)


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
            x = BLOCK_QUARTERS * (i % columns) + paths[2 * i]
            y = BLOCK_QUARTERS * (i // columns) + paths[2 * i + 1]
            if not (paths[2 * i] or paths[2 * i + 1]):
                landed[i] += carried[i]
                continue
            for corner in range(4):
                column = (x >> BLOCK_QUARTER_BITS) + (corner & 1)
                row = (y >> BLOCK_QUARTER_BITS) + (corner >> 1)
                if 0 <= column < columns and 0 <= row < rows:
                    landed[row * columns + column] += carried[i] / (BLOCK_QUARTERS * BLOCK_QUARTERS) * (
                        overlap(x, column) * overlap(y, row)
                    )
    return np.frombuffer(room, np.float32).reshape(rows, columns)
