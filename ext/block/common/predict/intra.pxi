"""Intra prediction: continue the decoded samples around a block into it, flat, as a plane or along a line.

These are the DC, planar and 65 angular modes of H.266 (Pfaff and others, 2021). Near the block's edges the
result is blended with the neighbouring samples: position-dependent prediction combination (PDPC). Ours has
angles and filters of its own, one reference line, and no wide angles.
"""

cdef enum:
    CORNER = MAX_SIDE + 8  # room before the corner, for the projection of the other edge
    EDGE_LENGTH = CORNER + 3 * MAX_SIDE + 24  # after it, what the steepest angle and a SIMD load may reach
    INVERSE_ANGLE_BITS = 8  # of fraction in the inverse of a slope
    LARGEST_UNSMOOTHED = 32  # samples of a planar block
    PDPC_EDGE_WEIGHT = 32  # in 64ths, next to the edge
    PDPC_SCALES = 3

# Slopes in 64ths, closer together near the axes, where edges in pictures are commoner.
cdef int[17] ANGLES = [0, 2, 5, 8, 11, 14, 18, 22, 26, 30, 34, 38, 43, 48, 53, 58, 64]
# By log2 of a block's area: how many steps from an axis a direction must be to take the smoothing filter.
cdef int[13] SMOOTH_BEYOND = [0, 0, 0, 0, 16, 16, 14, 10, 2, 1, 0, 0, 0]
cdef sample pdpc_weights[PDPC_SCALES][MAX_SIDE + 4]  # by distance; the kernel reads four at a time


cdef struct ReferenceSamples:
    # The decoded samples along a block: [CORNER] is its top left neighbour, and they run on from there.
    sample above[EDGE_LENGTH]
    sample left[EDGE_LENGTH]
    int w, h
    const Tables* tables


cdef void gather_neighbours(
    ReferenceSamples* neighbours, const CurrentPicture* picture, int plane_index, const Area* area
) noexcept nogil:
    """Where an edge ends, its last sample repeats; a missing edge takes the nearest sample of the other."""
    cdef const Plane* plane = &picture.planes[plane_index]
    cdef int x = area.x >> plane.shift_x, y = area.y >> plane.shift_y
    cdef int w = area.w >> plane.shift_x, h = area.h >> plane.shift_y
    cdef int i, above = 0, left = 0
    cdef const sample* origin = sample_at(plane, area.x, area.y)
    cdef sample* row = neighbours.above + CORNER
    cdef sample* column = neighbours.left + CORNER
    neighbours.w, neighbours.h, neighbours.tables = w, h, picture.tables
    if y:
        above = min((area.w + area.above_right) >> plane.shift_x, plane.w - x, w + h)
    if x:
        left = min((area.h + area.below_left) >> plane.shift_y, plane.h - y, w + h)
    if x and y:
        row[0] = origin[-plane.stride - 1]
    elif x:
        row[0] = (origin - 1)[0]
    elif y:
        row[0] = origin[-plane.stride]
    else:
        row[0] = MID_GREY
    column[0] = row[0]
    memcpy(row + 1, origin - plane.stride, above * sizeof(sample))
    for i in range(left):
        column[i + 1] = origin[i * plane.stride - 1]
    for i in range(above + 1, w + h + INTRA_TAPS):
        row[i] = row[above]
    for i in range(left + 1, w + h + INTRA_TAPS):
        column[i] = column[left]


cdef inline int pdpc_scale(int w, int h) noexcept nogil:
    """The larger the block, the further in PDPC reaches: 3 << scale samples."""
    return (log2_of(w * h) - 2) >> 2


cdef inline int pdpc_weight(int distance, int scale) noexcept nogil:
    return pdpc_weights[scale][distance]


cdef inline void smooth_edge(sample* to, const sample* edge, int count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        to[i] = <sample>(edge[i - 1] + 2 * edge[i] + edge[i + 1] + 2) >> 2


cdef void predict_planar_or_dc(
    sample* to, int stride, const ReferenceSamples* neighbours, bint planar
) noexcept nogil:
    cdef sample smoothed[2][MAX_SIDE + 8]
    cdef const sample* above = neighbours.above + CORNER + 1
    cdef const sample* left = neighbours.left + CORNER + 1
    cdef int i, w = neighbours.w, h = neighbours.h, sum_above = 0, sum_left = 0, dc = -1
    if not planar:
        for i in range(w):
            sum_above += above[i]
        for i in range(h):
            sum_left += left[i]
        dc = round_shift(sum_above * h + sum_left * w, log2_of(w * h) + 1)
    elif w * h > LARGEST_UNSMOOTHED:
        smooth_edge(smoothed[0], above, w + 1)
        smooth_edge(smoothed[1], left, h + 1)
        above, left = smoothed[0], smoothed[1]
    kernels.planar(to, stride, above, left, pdpc_weights[pdpc_scale(w, h)], w, h, dc)


cdef void angular_pdpc(sample* to, int stride, const sample* side, int w, int h, int angle) noexcept nogil:
    """A line that leaves the top edge to the right also meets the side edge; take that end in too."""
    cdef int x, y, scale, weight, reach, gap
    if angle == 0:
        scale = pdpc_scale(w, h)
        for y in range(h):
            gap = side[y + 1] - side[0]
            for x in range(min(w, 3 << scale)):
                to[y * stride + x] = clip_sample(
                    to[y * stride + x] + round_shift(gap * pdpc_weight(x, scale), MASK_BITS)
                )
        return
    cdef int inverse_angle = (1 << (INVERSE_ANGLE_BITS + ANGLE_BITS)) // angle
    scale = min(2, log2_of(h) - floor_log2(3 * inverse_angle - 2) + INVERSE_ANGLE_BITS - 1)
    if scale < 0:  # the line is so steep that it meets the side edge far below the block
        return
    for x in range(min(w, 3 << scale)):
        weight = pdpc_weight(x, scale)
        reach = 1 + round_shift((x + 1) * inverse_angle, INVERSE_ANGLE_BITS)
        for y in range(h):
            gap = side[min(y + reach, w + h)] - to[y * stride + x]
            to[y * stride + x] += round_shift(gap * weight, MASK_BITS)


cdef void predict_downward(
    sample* to, int stride, const Tables* tables, sample* main, const sample* side, int w, int h, int turn,
    bint pdpc,
) noexcept nogil:
    """`main` is the edge above and `side` the one to the left; `turn` counts modes from the vertical."""
    cdef int i, inverse_angle, angle = ANGLES[turn] if turn >= 0 else -ANGLES[-turn]
    cdef bint smooth = magnitude(turn) > SMOOTH_BEYOND[log2_of(w * h)]
    if angle < 0:  # continue the main edge to the left, with the side edge projected onto it
        inverse_angle = (1 << (INVERSE_ANGLE_BITS + ANGLE_BITS)) // -angle
        for i in range(1, 2 - (h * angle >> ANGLE_BITS)):
            main[-i] = side[min(round_shift(i * inverse_angle, INVERSE_ANGLE_BITS), h)]
    kernels.angular(to, stride, main + 1, w, h, angle, tables.intra_filters[smooth][0])
    if angle >= 0 and pdpc:
        angular_pdpc(to, stride, side, w, h, angle)


cdef void predict_intra(
    sample* to, int stride, ReferenceSamples* neighbours, int mode, bint exact
) noexcept nogil:
    """Unless `exact`, angular modes go without PDPC, which is good enough to rank them."""
    cdef sample transposed[SCRATCH]
    cdef sample* above = neighbours.above + CORNER
    cdef sample* left = neighbours.left + CORNER
    cdef int w = neighbours.w, h = neighbours.h
    if mode < FIRST_ANGULAR:
        predict_planar_or_dc(to, stride, neighbours, mode == PLANAR)
    elif mode >= INTRA_MODES:
        predict_matrix(to, stride, neighbours, mode - INTRA_MODES)
    elif mode >= DIAGONAL:
        predict_downward(to, stride, neighbours.tables, above, left, w, h, mode - VERTICAL, exact)
    else:
        predict_downward(transposed, STRIDE, neighbours.tables, left, above, h, w, HORIZONTAL - mode, exact)
        kernels.transpose(to, stride, transposed, STRIDE, h, w)


cdef void fill_pdpc_weights() noexcept:
    cdef int scale, distance
    for scale in range(PDPC_SCALES):
        for distance in range(3 << scale):
            pdpc_weights[scale][distance] = PDPC_EDGE_WEIGHT >> (2 * distance >> scale)


fill_pdpc_weights()
