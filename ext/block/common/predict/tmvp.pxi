"""Temporal motion vector prediction (TMVP): the motion that a picture may expect, from the paths that its
references' blocks took through its time.

H.266 reads the motion of the block at the same place in a reference. Ours is nearer to AV1's motion field
projection (Han and others, 2021): each block is followed along its path. A CU can take the result as one
merge candidate, or cell by cell, as in H.266's subblock mode (SbTMVP).
"""

cdef enum:
    LONGEST_SCALE = 32 << SCALE_BITS
    CROSSING_MERIT = 4096  # more than any distance
    NO_REACH = 1 << 20
    PREFETCHED_ROWS = 2
    HOLE_BYTE = 0x7F
    HOLE = 0x7F7F  # beyond VECTOR_LIMIT: it marks a cell that no path has crossed


cdef struct Projection:
    # By a reference's own references: the scales to our first, to our second, and to this picture.
    int to_first[MAX_REFERENCES]
    int to_second[MAX_REFERENCES]
    int to_here[MAX_REFERENCES]
    int merits[MAX_REFERENCES]
    int bits  # that the vectors are rounded to
    # Of the latest motion, as neighbours often share it:
    const Motion* motion
    Vector first, second
    int shift_x, shift_y  # in cells, to where its path crosses this picture


cdef inline int scale_between(int source, int target) noexcept nogil:
    """What turns a vector over one distance in time into one over another."""
    return clip(target * (1 << SCALE_BITS) // source, -LONGEST_SCALE, LONGEST_SCALE) if source else 0


cdef inline const Vector* projected_vectors(const CurrentPicture* picture, int x, int y) noexcept nogil:
    return picture.projected + 2 * ((y >> CELL_BITS) * picture.columns + (x >> CELL_BITS))


cdef Motion projected_motion(const CurrentPicture* picture, int x, int y) noexcept nogil:
    cdef const Vector* vectors = projected_vectors(picture, x, y)
    cdef Motion motion = uni_motion(0, vectors[0])
    if picture.reference_count > 1:
        motion.references[1], motion.vectors[1] = 1, vectors[1]
    return motion


cdef inline int cells_moving_alike(const Cell* first) noexcept nogil:
    """In a row, from the left edge of a CU on: all of its cells, unless each has a motion of its own."""
    if first.inter_mode == SBTMVP or first.inter_mode == GPM or is_affine(&first.motion):
        return 1
    return max((1 << first.log_w) // CELL, 1)  # the cells of a lost picture have no size


cdef inline void set_projected(
    CurrentPicture* picture, int column, int row, int count, Vector first, Vector second
) noexcept nogil:
    """Of a run of cells, those that lie in the picture."""
    cdef Vector* vectors = picture.projected + 2 * row * picture.columns
    cdef Py_ssize_t x
    if 0 <= row < picture.rows:
        for x in range(max(column, 0), min(column + count, picture.columns)):
            vectors[2 * x], vectors[2 * x + 1] = first, second


cdef const Cell* start_projection(Projection* p, const CurrentPicture* picture) noexcept nogil:
    """Choose the reference whose paths are followed, and return its cells."""
    cdef const int* distances = picture.decoded.distances
    cdef int which = picture.reference_count > 1 and reach_of(picture, 1) < reach_of(picture, 0)
    cdef int r, span
    p.motion, p.bits = NULL, picture.header.finest_vector_bits - 1
    for r in range(MAX_REFERENCES):
        span = picture.references[which].distances[r]
        p.to_first[r] = scale_between(span, distances[0])
        p.to_second[r] = scale_between(span, distances[1 if picture.reference_count > 1 else 0])
        p.to_here[r] = scale_between(span, -distances[which])
        # A short path that passes through this picture is the best guide.
        p.merits[r] = (CROSSING_MERIT if p.to_here[r] > 0 else 0) - magnitude(span)
    return picture.references[which].cells


cdef inline void project(Projection* p, const Motion* motion) noexcept nogil:
    if p.motion and same_motion(p.motion, motion):
        return
    cdef int slot = is_bi(motion) and p.merits[motion.references[1]] > p.merits[motion.references[0]]
    cdef int r = motion.references[slot]
    cdef Vector path = scaled_vector(motion.vectors[slot], p.to_here[r])
    p.motion = motion
    p.first = rounded_vector(scaled_vector(motion.vectors[slot], p.to_first[r]), p.bits)
    p.second = rounded_vector(scaled_vector(motion.vectors[slot], p.to_second[r]), p.bits)
    p.shift_x = round_symmetric(path.x, VECTOR_BITS + CELL_BITS)
    p.shift_y = round_symmetric(path.y, VECTOR_BITS + CELL_BITS)


cdef inline void follow_paths(CurrentPicture* picture) noexcept nogil:
    """Put each cell's motion where its path crosses this picture."""
    cdef Projection p
    cdef const Cell* cells = start_projection(&p, picture)
    cdef const Cell* cell
    cdef int run, column, row
    memset(picture.projected, HOLE_BYTE, 2 * picture.rows * picture.columns * sizeof(Vector))
    for row in range(picture.rows):
        column = 0
        while column < picture.columns:
            cell = cells + row * picture.columns + column
            prefetch(cell + PREFETCHED_ROWS * picture.columns)  # or each step would wait for the one before
            run = cells_moving_alike(cell)
            if cell.kind != INTRA:
                project(&p, &cell.motion)
                set_projected(picture, column + p.shift_x, row + p.shift_y, run, p.first, p.second)
            column += run


cdef int reach_of(const CurrentPicture* picture, int which) noexcept nogil:
    """How far a reference's own vectors reach toward this picture; the shorter, the better they guide."""
    cdef int r, span, shortest = NO_REACH
    for r in range(MAX_REFERENCES):
        span = picture.references[which].distances[r]
        if span:
            shortest = min(shortest, magnitude(span) + magnitude(picture.decoded.distances[which]))
    return shortest


cdef inline bint has_projection(const CurrentPicture* picture) noexcept nogil:
    return picture.reference_count and picture.tools.tmvp


cdef void project_motion(CurrentPicture* picture) noexcept nogil:
    """Fill `picture.scales` and `picture.projected`. The latter has holes until `fill_projection`."""
    cdef const int* distances = picture.decoded.distances
    cdef int a, b
    for a in range(picture.reference_count):
        for b in range(picture.reference_count):
            picture.scales[a][b] = scale_between(distances[a], distances[b])
    if has_projection(picture):
        follow_paths(picture)


cdef void fill_projection(const CurrentPicture* picture, int ctu_row) noexcept nogil:
    """In a row of CTUs, a cell that no path crosses takes the motion of the reference's cell at its place."""
    if not has_projection(picture):
        return
    cdef Projection p
    cdef const Cell* cells = start_projection(&p, picture)
    cdef Vector* vectors = picture.projected
    cdef Py_ssize_t i, top = ctu_row * CTU_CELLS, bottom = min(top + CTU_CELLS, picture.rows)
    for i in range(top * picture.columns, bottom * picture.columns):
        if vectors[2 * i].x != HOLE:
            continue
        if cells[i].kind == INTRA:
            vectors[2 * i] = vectors[2 * i + 1] = Vector(0, 0)
        else:
            project(&p, &cells[i].motion)
            vectors[2 * i], vectors[2 * i + 1] = p.first, p.second
