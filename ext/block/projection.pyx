"""The motion that a picture may expect, from the paths that its references' blocks took through its time."""

from libc.string cimport memset

from codec._ext.block.candidates cimport round_to, rounded, same_motion, scaled
from codec._ext.block.model cimport (
    INTRA, MAX_REFERENCES, VECTOR_BITS, Cell, Frame, Motion, Vector, is_pair,
)
from codec._ext.block.table cimport clip, magnitude

cdef enum:
    LONGEST_SCALE = 32 * 256
    CROSSING_MERIT = 4096  # more than any distance
    NO_REACH = 1 << 20


cdef inline int scale_between(int source, int target) noexcept nogil:
    return clip(target * 256 // source, -LONGEST_SCALE, LONGEST_SCALE) if source else 0


cdef void project_reference(Scene* scene, int which, bint follow) noexcept nogil:
    """Put each cell's motion where its path crosses this picture, or, without `follow`, where it is."""
    cdef const Frame* reference = scene.references[which]
    cdef const int* distances = scene.frame.distances
    cdef int scales[MAX_REFERENCES][3]
    cdef int merits[MAX_REFERENCES]
    cdef int r, span, slot, x, y, column, row, shift_x = 0, shift_y = 0
    cdef int finest = scene.frame.header.finest - 1
    cdef const Cell* cell
    cdef const Motion* known = NULL
    cdef Vector first, second, path
    for r in range(MAX_REFERENCES):
        span = reference.distances[r]
        scales[r][0] = scale_between(span, distances[0])
        scales[r][1] = scale_between(span, distances[scene.reference_count > 1])
        scales[r][2] = scale_between(span, -distances[which])
        # A short path that passes through this picture is the best guide.
        merits[r] = (CROSSING_MERIT if scales[r][2] > 0 else 0) - magnitude(span)
    for row in range(scene.rows):
        for column in range(scene.columns):
            cell = reference.cells + row * scene.columns + column
            if cell.kind == INTRA:
                continue
            if not known or not same_motion(known, &cell.motion):
                known = &cell.motion
                slot = is_pair(known) and merits[known.references[1]] > merits[known.references[0]]
                r = known.references[slot]
                first = rounded(scaled(known.vectors[slot], scales[r][0]), finest)
                second = rounded(scaled(known.vectors[slot], scales[r][1]), finest)
                if follow:
                    path = scaled(known.vectors[slot], scales[r][2])
                    shift_x, shift_y = round_to(path.x, VECTOR_BITS + 3), round_to(path.y, VECTOR_BITS + 3)
            x, y = column + shift_x, row + shift_y
            if 0 <= x < scene.columns and 0 <= y < scene.rows:
                scene.projected[2 * (y * scene.columns + x)] = first
                scene.projected[2 * (y * scene.columns + x) + 1] = second


cdef int reach_of(const Scene* scene, int which) noexcept nogil:
    """How far a reference's own vectors reach toward this picture; the shorter, the better they guide."""
    cdef int r, span, shortest = NO_REACH
    for r in range(MAX_REFERENCES):
        span = scene.references[which].distances[r]
        if span:
            shortest = min(shortest, magnitude(span) + magnitude(scene.frame.distances[which]))
    return shortest


cdef void project_motion(Scene* scene) noexcept nogil:
    """Fill `scene.scales` and `scene.projected`."""
    cdef int a, b
    for a in range(scene.reference_count):
        for b in range(scene.reference_count):
            scene.scales[a][b] = scale_between(scene.frame.distances[a], scene.frame.distances[b])
    if not scene.reference_count or not scene.tools.temporal:
        return
    cdef int best = scene.reference_count > 1 and reach_of(scene, 1) < reach_of(scene, 0)
    memset(scene.projected, 0, 2 * scene.rows * scene.columns * sizeof(Vector))
    project_reference(scene, best, False)
    project_reference(scene, best, True)
