"""Averaging a picture with its neighbours in time, along their motion, where they match it well.

This is a motion-compensated temporal filter (MCTF; Enhorn, Sjöberg and Wennersten, 2020). Ours weighs each
neighbour by block rather than by sample, and refines its vectors by Newton's method. It also notes which
blocks stand still: there pictures much further off can be added, with no search at all.
"""

cdef enum:
    BLOCK = 16
    PART = 8
    PARTS = 4  # of a block

cdef float GOOD_ENOUGH = 0.005  # of the tolerance: a match with a smaller mean squared error is not refined
cdef float NOISE_GAIN = 1.8  # interpolation smooths noise, so a vector may divide an error by this for free
cdef float HOPELESS = 12  # a doubt at which a neighbour has no weight to speak of


cdef struct Filter:
    InterpolationFilters interpolation
    Plane source[3]
    Plane means[3]  # so far, with the precision of a fine prediction
    float* weights  # that each mean has so far, for each part of each block
    float* movement  # of each block: the mean squared error that vectors have saved, summed over neighbours
    int plane_count, columns, rows
    float tolerance  # the mean squared error at which a neighbour's weight has fallen to a quarter
    float brightness_tolerance  # the same for the square of a block's mean error
    # The neighbour that is being added:
    Plane neighbour[3]
    const int16_t* vectors  # of each block; null if the blocks are taken where they stand
    const float* doubts  # then, of each block: how many tolerances count against it from the start
    float trust


cdef struct Fit:
    # A block, and its best match in a neighbour so far. The planes of a prediction lie one below another.
    int x, y
    Vector vector
    int64_t error
    sample fine[3 * BLOCK * STRIDE]
    sample prediction[3 * BLOCK * STRIDE]


cdef void predict(const Filter* f, Fit* fit, int plane, Vector vector, bint rough) noexcept nogil:
    cdef const Plane* other = &f.neighbour[plane]
    cdef sample* fine = fit.fine + plane * BLOCK * STRIDE
    cdef int taps = ROUGH_TAPS if rough else SHORT_TAPS if plane else LONG_TAPS
    fetch(fine, &f.interpolation, taps, other, fit.x, fit.y, BLOCK, BLOCK, vector)
    kernels.average(
        fit.prediction + plane * BLOCK * STRIDE, STRIDE, fine, fine, BLOCK >> other.shift_x,
        BLOCK >> other.shift_y
    )


cdef inline bint is_good_enough(const Filter* f, const Fit* fit) noexcept nogil:
    return fit.error < GOOD_ENOUGH * BLOCK * BLOCK * f.tolerance


cdef Vector try_vector(const Filter* f, Fit* fit, Vector vector) noexcept nogil:
    """Keep the vector if it is the best so far, and then return where Newton's method would go from it."""
    cdef const sample* source = sample_at(f.source, fit.x, fit.y)
    predict(f, fit, 0, vector, True)
    cdef int64_t error = kernels.sse(source, f.source.stride, fit.prediction, STRIDE, BLOCK, BLOCK)
    if error >= fit.error:
        return fit.vector
    fit.vector, fit.error = vector, error
    if is_good_enough(f, fit):
        return vector
    cdef Vector shift = newton_shift(source, f.source.stride, fit.prediction, BLOCK, BLOCK, 1)
    return clipped_vector(vector.x + shift.x, vector.y + shift.y)


cdef void match(const Filter* f, Fit* fit, Vector seed, Vector before) noexcept nogil:
    """Start from the motion field's vector or from that of the block before, whichever is better."""
    fit.error = 1LL << 60
    cdef Vector other, onward = try_vector(f, fit, seed)
    if not same_vector(seed, before) and not is_good_enough(f, fit):
        other = try_vector(f, fit, before)
        onward = other if same_vector(fit.vector, before) else onward
    if not same_vector(onward, fit.vector):
        fit.vector = try_vector(f, fit, onward)


cdef void mix_part(const Filter* f, const Fit* fit, int part, float miss, float* total) noexcept nogil:
    """Add a neighbour's 8x8 to the running mean of each plane; the worse it matches, the less it counts.

    `miss` is that of luma, in tolerances.
    """
    cdef sample shares[PART]
    cdef const Plane* plane
    cdef int at[3]
    cdef int i, at_x = part % 2 * PART, at_y = part // 2 * PART
    cdef float chroma_error = 0
    for i in range(f.plane_count):
        plane = &f.source[i]
        at[i] = (i * BLOCK + (at_y >> plane.shift_y)) * STRIDE + (at_x >> plane.shift_x)
        if i:
            chroma_error += kernels.sse(
                sample_at(plane, fit.x + at_x, fit.y + at_y), plane.stride, fit.prediction + at[i], STRIDE,
                PART >> plane.shift_x, PART >> plane.shift_y,
            )
    miss += 1 + chroma_error / (PART * PART * f.tolerance)
    cdef float weight = f.trust / (miss * miss)
    total[0] += weight
    for i in range(PART):
        shares[i] = <int>((1 << MASK_BITS) * weight / total[0] + 0.5)
    if not shares[0]:
        return
    for i in range(f.plane_count):
        plane = &f.means[i]
        kernels.blend(
            sample_at(plane, fit.x + at_x, fit.y + at_y), plane.stride, fit.fine + at[i], shares, 0,
            PART >> plane.shift_x, PART >> plane.shift_y,
        )


cdef void mix_block(const Filter* f, Fit* fit, float doubt, float* totals) noexcept nogil:
    """A change of brightness is cheap to code, and so is no noise, however small it is beside the noise."""
    cdef int32_t energies[PARTS]
    cdef int32_t sums[PARTS]
    cdef int plane, part
    predict(f, fit, 0, fit.vector, False)
    kernels.cell_errors(
        energies, sums, sample_at(f.source, fit.x, fit.y), f.source.stride, fit.prediction, BLOCK, BLOCK
    )
    cdef float mean = (sums[0] + sums[1] + sums[2] + sums[3]) / <float>(BLOCK * BLOCK)
    cdef float miss = doubt + mean * mean / f.brightness_tolerance
    for plane in range(1, f.plane_count):
        predict(f, fit, plane, fit.vector, False)
    for part in range(PARTS):
        mix_part(f, fit, part, miss + energies[part] / (PART * PART * f.tolerance), totals + part)


cdef void add_moved_row(const Filter* f, int row) noexcept nogil:
    cdef const int16_t* seed
    cdef int column, block
    cdef int64_t unmoved
    cdef Fit fit
    fit.y, fit.vector = row * BLOCK, Vector(0, 0)
    for column in range(f.columns):
        fit.x, block = column * BLOCK, row * f.columns + column
        seed = f.vectors + 2 * block
        match(f, &fit, clipped_vector(4 * seed[0], 4 * seed[1]), fit.vector)
        mix_block(f, &fit, 0, f.weights + PARTS * block)
        if fit.vector.x or fit.vector.y:
            unmoved = kernels.sse(
                sample_at(f.source, fit.x, fit.y), f.source.stride, sample_at(f.neighbour, fit.x, fit.y),
                f.neighbour.stride, BLOCK, BLOCK,
            )
            f.movement[block] += max(unmoved - NOISE_GAIN * fit.error, <float>0) / (BLOCK * BLOCK)


cdef void add_still_row(const Filter* f, int row) noexcept nogil:
    cdef int column, block
    cdef Fit fit
    fit.y, fit.vector = row * BLOCK, Vector(0, 0)
    for column in range(f.columns):
        fit.x, block = column * BLOCK, row * f.columns + column
        if f.doubts[block] < HOPELESS:
            mix_block(f, &fit, f.doubts[block], f.weights + PARTS * block)


cdef void to_fine(const Plane* to, const Plane* source) noexcept nogil:
    """From samples to the precision of fine predictions, in whole blocks."""
    cdef Py_ssize_t x, y, w = (to.w + BLOCK - 1) & -BLOCK
    cdef const sample* old
    cdef sample* new
    for y in range((to.h + BLOCK - 1) & -BLOCK):
        old, new = source.data + y * source.stride, to.data + y * to.stride
        for x in range(w):
            new[x] = old[x] << FINE_BITS


cdef void from_fine(const Plane* plane, int depth) noexcept nogil:
    """Back to samples, rounded once to the source's depth.

    A decoder rounds 10 bits to 8 with halves going up, which brightens by an eighth of a level on average.
    The mean is rounded that much darker.
    """
    cdef sample unit = 1 << (FINE_BITS + BIT_DEPTH - depth)
    cdef sample rounding = unit // 2 - (unit // 8 if depth == 8 else 0), kept_bits = -(unit >> FINE_BITS)
    cdef Py_ssize_t x, y, w = plane.w
    cdef sample* row
    for y in range(plane.h):
        row = plane.data + y * plane.stride
        for x in range(w):
            row[x] = min(max(<sample>(<sample>(row[x] + rounding) >> FINE_BITS), <sample>0), <sample>PEAK)
            row[x] &= kept_bits


cdef class Averaging:
    """Add each neighbour, and take the result. Only one neighbour is held at 10 bits at a time."""

    cdef Layout layout
    cdef Filter filter
    cdef Progress progress
    cdef Counter rows_taken
    cdef list held
    cdef readonly object movement

    def __cinit__(self):
        start_progress(&self.progress)

    def __dealloc__(self):
        end_progress(&self.progress)

    def __init__(
        self, Layout layout not None, planes, float tolerance, float brightness_tolerance, interpolation
    ):
        cdef Filter* f = &self.filter
        cdef int i
        f.interpolation = interpolation_filters(interpolation)
        f.plane_count, f.tolerance, f.brightness_tolerance = len(planes), tolerance, brightness_tolerance
        f.columns, f.rows = (layout.w + BLOCK - 1) // BLOCK, (layout.h + BLOCK - 1) // BLOCK
        weights = np.ones(PARTS * f.rows * f.columns, np.float32)
        f.weights = <float*>writable(weights, weights.size, sizeof(float))
        self.movement = np.zeros((f.rows, f.columns), np.float32)
        f.movement = <float*>writable(self.movement, self.movement.size, sizeof(float))
        source, means = layout.imported(planes, layout.depth), [layout.blank(i) for i in range(len(planes))]
        self.layout, self.held = layout, [weights, source, means]
        point_to(f.source, source)
        point_to(f.means, means)
        with nogil:
            for i in range(f.plane_count):
                to_fine(f.means + i, f.source + i)

    def add(self, planes, vectors, float trust, together):
        """`vectors` has one for each block, in quarter samples; `trust` is the weight of a perfect match.

        `together(task)` runs a task on this thread, and on as many others as it likes.
        """
        cdef bytes data = field_bytes(vectors, self.filter.rows, self.filter.columns)
        self.filter.vectors = <const int16_t*><char*>data
        self.mix(planes, trust, together)

    def add_still(self, planes, doubts, float trust, together):
        """The same without motion. Each block's doubt counts as an error of that many tolerances."""
        cdef int blocks = self.filter.rows * self.filter.columns
        self.filter.vectors = NULL
        self.filter.doubts = <const float*>readable(doubts, blocks, sizeof(float))
        self.mix(planes, trust, together)

    cdef mix(self, planes, float trust, together):
        neighbour = self.layout.imported(planes, self.layout.depth)
        point_to(self.filter.neighbour, neighbour)
        self.filter.trust, self.rows_taken.value = trust, 0
        together(self.work)

    def work(self):
        cdef int row
        with nogil:
            while True:
                row = take_next(&self.rows_taken, self.filter.rows)
                if row < 0:
                    break
                if self.filter.vectors:
                    add_moved_row(&self.filter, row)
                else:
                    add_still_row(&self.filter, row)

    def result(self):
        cdef int i
        with nogil:
            for i in range(self.filter.plane_count):
                from_fine(self.filter.means + i, self.layout.depth)
        return self.layout.exported(self.filter.means, self.layout.depth)


cdef point_to(Plane* planes, list samples):
    for i, each in enumerate(samples):
        planes[i] = (<Samples>each).plane
