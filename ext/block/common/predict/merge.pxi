"""Motion that a block can take from around it: whole (merge), with a small change (MMVD), or as a predictor
of its own (AMVP).

Block merging is from Helle and others, 2012; H.266's list and MMVD are in Chien and others, 2021. Ours has
one list for all three uses and for affine motion, and looks at blocks further off in place of a history.
"""

cdef enum:
    AMVP_SOURCES = 4  # the merge candidates that predictors are drawn from
    MMVD_BASES = 2  # the merge candidates that MMVD may start from
    MMVD_DIRECTIONS = 4
    MMVD_DISTANCES = 5
    RINGS = 3  # of blocks further and further off


cdef struct MergeList:
    const CurrentPicture* picture
    const Area* area
    Motion* found
    int count, wanted


cdef struct Predictor:
    Vector vector
    int8_t affine[4]


# Each of these adds a candidate unless the list has it already, and returns whether the list is then full.

cdef inline bint add_candidate(MergeList* merges, const Motion* motion) noexcept nogil:
    cdef int i
    for i in range(merges.count):
        if same_motion(motion, merges.found + i):
            return False
    merges.found[merges.count] = motion[0]
    merges.count += 1
    return merges.count == merges.wanted


cdef bint add_affine_candidate(MergeList* merges, const Motion* near, int x, int y) noexcept nogil:
    """An affine neighbour's motion carries on from the centre of its cell to the centre of this block."""
    cdef const Area* area = merges.area
    cdef Motion motion = near[0]
    cdef int i
    cdef int dx = area.x + area.w // 2 - ((x & -CELL) + CELL // 2)
    cdef int dy = area.y + area.h // 2 - ((y & -CELL) + CELL // 2)
    for i in range(2):
        motion.vectors[i] = vector_at(near, i, dx, dy)
    if not may_be_affine(merges.picture, area):
        memset(motion.affine, 0, sizeof(motion.affine))
        return add_candidate(merges, &motion)
    for i in range(merges.count):
        if memcmp(motion.affine, merges.found[i].affine, sizeof(motion.affine)) == 0:
            return False
    return add_candidate(merges, &motion)


cdef inline bint add_neighbour(MergeList* merges, int x, int y) noexcept nogil:
    if x < 0 or y < 0 or x >= merges.picture.columns * CELL or y >= merges.picture.rows * CELL:
        return False
    cdef const Cell* cell = cell_at(merges.picture, x, y)
    if cell.kind == INTRA:
        return False
    if is_affine(&cell.motion):
        return add_affine_candidate(merges, &cell.motion, x, y)
    return add_candidate(merges, &cell.motion)


cdef Motion pairwise_average(const CurrentPicture* picture, const Motion* a, const Motion* b) noexcept nogil:
    """The mean of two motions, on the references of the first; a uni-prediction gains the other's instead."""
    cdef Motion motion = uni_motion(a.references[0], a.vectors[0])
    cdef Vector other, mean
    cdef int slot, their_slot = slot_count(b) - 1
    if not is_bi(a) and b.references[their_slot] > a.references[0]:
        motion.references[1], motion.vectors[1] = b.references[their_slot], b.vectors[their_slot]
        return motion
    for slot in range(slot_count(a)):
        their_slot = b.references[1] == a.references[slot]
        other = scaled_vector(
            b.vectors[their_slot], picture.scales[b.references[their_slot]][a.references[slot]]
        )
        mean.x = round_symmetric(a.vectors[slot].x + other.x, 1)
        mean.y = round_symmetric(a.vectors[slot].y + other.y, 1)
        motion.references[slot] = a.references[slot]
        motion.vectors[slot] = rounded_vector(mean, picture.header.finest_vector_bits - 1)
    return motion


cdef void merge_candidates(
    const CurrentPicture* picture, const Area* area, Motion* found, int wanted
) noexcept nogil:
    """The first `wanted` of: the neighbours, the temporal candidate, a mean, blocks further off, and rest."""
    cdef MergeList merges = MergeList(picture, area, found, 0, wanted)
    cdef int x = area.x, y = area.y, w = area.w, h = area.h, i, ring, gap
    cdef Motion motion
    if add_neighbour(&merges, x + w - 1, y - 1) or add_neighbour(&merges, x - 1, y + h - 1):
        return
    if area.above_right and add_neighbour(&merges, x + w, y - 1):
        return
    if area.below_left and add_neighbour(&merges, x - 1, y + h):
        return
    if picture.tools.tmvp:
        motion = projected_motion(picture, x + w // 2, y + h // 2)
        if add_candidate(&merges, &motion):
            return
    if add_neighbour(&merges, x - 1, y - 1):
        return
    if merges.count > 1:
        motion = pairwise_average(picture, found, found + 1)
        if add_candidate(&merges, &motion):
            return
    if add_neighbour(&merges, x - 1, y) or add_neighbour(&merges, x, y - 1):
        return
    for ring in range(1, RINGS):
        gap = 1 + ring * (CELL + min(w, h) // 2)
        if add_neighbour(&merges, x - gap, y + h // 2) or add_neighbour(&merges, x + w // 2, y - gap):
            return
    motion = uni_motion(0, Vector(0, 0))
    if picture.reference_count > 1:
        motion.references[1] = 1
    if add_candidate(&merges, &motion):
        return
    for i in range(picture.reference_count):
        motion = uni_motion(i, Vector(0, 0))
        if add_candidate(&merges, &motion):
            return
    for i in range(merges.count, wanted):
        found[i] = motion


cdef void amvp_predictors(
    const CurrentPicture* picture, const Motion* candidates, int reference, Predictor* found
) noexcept nogil:
    """Two different vectors to a reference: from candidates that use it if there are any, else rescaled."""
    cdef int rescaling, i, k, slot, scale, count = 0
    cdef const Motion* motion
    for rescaling in range(2):
        for i in range(AMVP_SOURCES):
            motion = candidates + i
            slot = motion.references[1] == reference
            if (motion.references[slot] != reference) != rescaling:
                continue
            scale = picture.scales[motion.references[slot]][reference]
            found[count].vector = scaled_vector(motion.vectors[slot], scale)
            memset(found[count].affine, 0, sizeof(found.affine))
            if slot_is_affine(motion, slot):
                for k in range(4):
                    found[count].affine[k] = clip(
                        round_symmetric(motion.affine[slot][k] * scale, SCALE_BITS), -127, 127
                    )
            if count == 1 and not same_vector(
                rounded_vector(found[0].vector, QUARTER_SAMPLE_BITS),
                rounded_vector(found[1].vector, QUARTER_SAMPLE_BITS),
            ):
                return
            count = 1
    memset(found + 1, 0, sizeof(Predictor))


cdef Motion mmvd_motion(const CurrentPicture* picture, const Motion* base, int index) noexcept nogil:
    """A candidate moved along an axis. The directions are right, down, left and up, and distances double."""
    cdef Motion motion = base[0]
    cdef int slot, direction = index % MMVD_DIRECTIONS
    cdef int shortest_bits = max(picture.header.finest_vector_bits, <int>QUARTER_SAMPLE_BITS)
    cdef int distance = 1 << (shortest_bits + index // MMVD_DIRECTIONS)
    cdef int dx = distance * ((direction == 0) - (direction == 2))
    cdef int dy = distance * ((direction == 1) - (direction == 3))
    for slot in range(slot_count(base)):
        if slot == 1 and is_two_sided(picture, base):
            dx, dy = -dx, -dy
        motion.vectors[slot] = clipped_vector(base.vectors[slot].x + dx, base.vectors[slot].y + dy)
    return motion
