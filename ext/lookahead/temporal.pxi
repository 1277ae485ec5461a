"""Averaging a picture with its neighbours in time, along their motion, where they match it well.

This is a motion-compensated temporal filter (MCTF; Enhorn, Sjöberg and Wennersten, 2020). Ours weighs each
neighbour by block rather than by sample, and refines its vectors by Newton's method.
"""

cdef enum:
    BLOCK = 16
    PART = 8

cdef float GOOD_ENOUGH = 0.005  # of the tolerance: a match with a smaller mean squared error is not refined


cdef struct Filter:
    InterpolationFilters interpolation
    Plane source[3]
    Plane means[3]  # so far, with the precision of a fine prediction
    float* weights  # that each mean has so far, for the four parts of each block
    int plane_count, columns, rows
    float tolerance  # the mean squared error at which a neighbour's weight has fallen to a quarter
    # The neighbour that is being added:
    Plane neighbour[3]
    const int16_t* vectors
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
    cdef int plane
    fit.error = 1LL << 60
    cdef Vector other, onward = try_vector(f, fit, seed)
    if not same_vector(seed, before) and not is_good_enough(f, fit):
        other = try_vector(f, fit, before)
        onward = other if same_vector(fit.vector, before) else onward
    if not same_vector(onward, fit.vector):
        fit.vector = try_vector(f, fit, onward)
    for plane in range(f.plane_count):
        predict(f, fit, plane, fit.vector, False)


cdef void mix_part(const Filter* f, const Fit* fit, int at_x, int at_y, float* total) noexcept nogil:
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
            sample_at(plane, fit.x + at_x, fit.y + at_y), plane.stride, fit.prediction + at[i], STRIDE,
            PART >> plane.shift_x, PART >> plane.shift_y,
        )
    miss = 1 + miss / (PART * PART * f.tolerance)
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


cdef void add_row(const Filter* f, int row) noexcept nogil:
    cdef const int16_t* seed
    cdef int column, block, part
    cdef Fit fit
    fit.y, fit.vector = row * BLOCK, Vector(0, 0)
    for column in range(f.columns):
        fit.x, block = column * BLOCK, row * f.columns + column
        seed = f.vectors + 2 * block
        match(f, &fit, clipped_vector(4 * seed[0], 4 * seed[1]), fit.vector)
        for part in range(4):
            mix_part(f, &fit, part % 2 * PART, part // 2 * PART, f.weights + 4 * block + part)


cdef void rescale(const Plane* to, const Plane* source, bint to_fine) noexcept nogil:
    """From samples to the precision of fine predictions, or back, in whole blocks."""
    cdef Py_ssize_t x, y, w = (to.w + BLOCK - 1) & -BLOCK
    cdef const sample* old
    cdef sample* new
    for y in range((to.h + BLOCK - 1) & -BLOCK):
        old, new = source.data + y * source.stride, to.data + y * to.stride
        if to_fine:
            for x in range(w):
                new[x] = old[x] << FINE_BITS
        else:
            for x in range(w):
                new[x] = min(max(<sample>(<sample>(old[x] + 4) >> FINE_BITS), <sample>0), <sample>PEAK)


cdef class Averaging:
    """Add each neighbour, and take the result. Only one neighbour is held at 10 bits at a time."""

    cdef Layout layout
    cdef Filter filter
    cdef Progress progress
    cdef Counter rows_taken
    cdef list held

    def __cinit__(self):
        start_progress(&self.progress)

    def __dealloc__(self):
        end_progress(&self.progress)

    def __init__(self, Layout layout not None, planes, float tolerance, interpolation):
        cdef Filter* f = &self.filter
        cdef int i
        f.interpolation = interpolation_filters(interpolation)
        f.plane_count, f.tolerance = len(planes), tolerance
        f.columns, f.rows = (layout.w + BLOCK - 1) // BLOCK, (layout.h + BLOCK - 1) // BLOCK
        weights = np.ones(4 * f.rows * f.columns, np.float32)
        f.weights = <float*>writable(weights, weights.size, sizeof(float))
        source, means = layout.imported(planes, layout.depth), [layout.blank(i) for i in range(len(planes))]
        self.layout, self.held = layout, [weights, source, means]
        point_to(f.source, source)
        point_to(f.means, means)
        with nogil:
            for i in range(f.plane_count):
                rescale(f.means + i, f.source + i, True)

    def add(self, planes, vectors, float trust, together):
        """`vectors` has one for each block, in quarter samples; `trust` is the weight of a perfect match.

        `together(task)` runs a task on this thread, and on as many others as it likes.
        """
        cdef bytes data = field_bytes(vectors, self.filter.rows, self.filter.columns)
        neighbour = self.layout.imported(planes, self.layout.depth)
        point_to(self.filter.neighbour, neighbour)
        self.filter.vectors, self.filter.trust = <const int16_t*><char*>data, trust
        self.rows_taken = Counter(0, 0)
        together(self.work)

    def work(self):
        cdef int row
        with nogil:
            while True:
                row = take_next(&self.progress, &self.rows_taken, self.filter.rows)
                if row < 0:
                    break
                add_row(&self.filter, row)

    def result(self):
        cdef int i
        with nogil:
            for i in range(self.filter.plane_count):
                rescale(self.filter.means + i, self.filter.means + i, False)
        return self.layout.exported(self.filter.means, self.layout.depth)


cdef point_to(Plane* planes, list samples):
    for i, each in enumerate(samples):
        planes[i] = (<Samples>each).plane
