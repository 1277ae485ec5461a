"""Motion that a block can take from around it, whole or as a prediction of its own."""

from codec._ext.block.model cimport CELL, INTRA, Cell, cell_at, is_pair, is_warped


cdef struct Gathering:
    const Scene* scene
    const Area* area
    Motion* found
    int count, wanted


cdef inline bint offer(Gathering* g, const Motion* motion) noexcept nogil:
    """Add a candidate unless it is there already; true once there are enough."""
    cdef int i
    for i in range(g.count):
        if same_motion(motion, g.found + i):
            return False
    g.found[g.count] = motion[0]
    g.count += 1
    return g.count == g.wanted


cdef bint offer_warped(Gathering* g, const Motion* near, int x, int y) noexcept nogil:
    """A warped neighbour's motion carries on to the centre of this block."""
    cdef Motion motion = near[0]
    cdef int i, dx = g.area.x + g.area.w // 2 - (x | 7) + 3, dy = g.area.y + g.area.h // 2 - (y | 7) + 3
    for i in range(2):
        motion.vectors[i] = vector_at(near, i, dx, dy)
    if not may_warp(g.scene, g.area):
        memset(motion.warps, 0, sizeof(motion.warps))
        return offer(g, &motion)
    for i in range(g.count):
        if memcmp(motion.warps, g.found[i].warps, sizeof(motion.warps)) == 0:
            return False
    return offer(g, &motion)


cdef inline bint offer_cell(Gathering* g, int x, int y) noexcept nogil:
    if x < 0 or y < 0 or x >= g.scene.columns * CELL or y >= g.scene.rows * CELL:
        return False
    cdef const Cell* cell = cell_at(g.scene, x, y)
    if cell.kind == INTRA:
        return False
    return offer_warped(g, &cell.motion, x, y) if is_warped(&cell.motion) else offer(g, &cell.motion)


cdef Motion projected_motion(const Scene* scene, int x, int y) noexcept nogil:
    cdef const Vector* vectors = scene.projected + 2 * ((y >> 3) * scene.columns + (x >> 3))
    cdef Motion motion = single(0, vectors[0])
    if scene.reference_count > 1:
        motion.references[1], motion.vectors[1] = 1, vectors[1]
    return motion


cdef Motion midway(const Scene* scene, const Motion* a, const Motion* b) noexcept nogil:
    """The mean of two motions, on the references of the first; a single one gains the other's reference."""
    cdef Motion motion = single(a.references[0], a.vectors[0])
    cdef Vector other
    cdef int slot, theirs, finest = scene.frame.header.finest
    if not is_pair(a) and b.references[is_pair(b)] > a.references[0]:
        motion.references[1], motion.vectors[1] = b.references[is_pair(b)], b.vectors[is_pair(b)]
        return motion
    for slot in range(1 + is_pair(a)):
        theirs = b.references[1] == a.references[slot]
        other = scaled(b.vectors[theirs], scene.scales[b.references[theirs]][a.references[slot]])
        other = Vector(round_to(a.vectors[slot].x + other.x, 1), round_to(a.vectors[slot].y + other.y, 1))
        motion.references[slot], motion.vectors[slot] = a.references[slot], rounded(other, finest - 1)
    return motion


cdef void merge_candidates(const Scene* scene, const Area* area, Motion* found, int wanted) noexcept nogil:
    """The first `wanted` of: the neighbours, the projected motion, blocks further off, a mean, and rest."""
    cdef Gathering g = Gathering(scene, area, found, 0, wanted)
    cdef int x = area.x, y = area.y, w = area.w, h = area.h, ring, gap
    cdef Motion motion
    if (
        offer_cell(&g, x + w - 1, y - 1) or offer_cell(&g, x - 1, y + h - 1)
        or area.above and offer_cell(&g, x + w, y - 1) or area.left and offer_cell(&g, x - 1, y + h)
    ):
        return
    if scene.tools.temporal:
        motion = projected_motion(scene, x + w // 2, y + h // 2)
        if offer(&g, &motion):
            return
    if offer_cell(&g, x - 1, y - 1):
        return
    if g.count > 1:
        motion = midway(scene, found, found + 1)
        if offer(&g, &motion):
            return
    for ring in range(3):
        gap = 1 + ring * (CELL + min(w, h) // 2)
        if offer_cell(&g, x - gap, y + (h // 2 if ring else 0)):
            return
        if offer_cell(&g, x + (w // 2 if ring else 0), y - gap):
            return
    motion = single(0, Vector(0, 0))
    motion.references[1] = 1 if scene.reference_count > 1 else -1
    if offer(&g, &motion):
        return
    for ring in range(scene.reference_count):
        motion = single(ring, Vector(0, 0))
        if offer(&g, &motion):
            return
    for ring in range(g.count, wanted):
        found[ring] = motion


cdef void find_predictors(
    const Scene* scene, const Motion* candidates, int reference, Predictor* found
) noexcept nogil:
    """Two different vectors to a reference: from candidates that use it if there are any, else rescaled."""
    cdef int rescale, i, k, slot, scale, count = 0
    cdef const Motion* motion
    for rescale in range(2):
        for i in range(PREDICTOR_SOURCES):
            motion = candidates + i
            slot = motion.references[1] == reference
            if (motion.references[slot] != reference) != rescale:
                continue
            scale = scene.scales[motion.references[slot]][reference]
            found[count].vector = scaled(motion.vectors[slot], scale)
            for k in range(4):
                found[count].warp[k] = clip(round_to(motion.warps[slot][k] * scale, 8), -127, 127)
            count += count == 0 or not same_vector(rounded(found[0].vector, 2), rounded(found[1].vector, 2))
            if count == 2:
                return
    memset(found + 1, 0, sizeof(Predictor))


cdef Motion nudged(const Scene* scene, const Motion* base, int nudge) noexcept nogil:
    """A candidate moved along an axis: the low two bits give the direction, and the rest the length."""
    cdef Motion motion = base[0]
    cdef int length = (1 - (nudge & 2)) * (1 << (max(scene.frame.header.finest, 2) + (nudge >> 2))), slot
    for slot in range(1 + is_pair(base)):
        if slot and straddles(scene, base):
            length = -length
        motion.vectors[slot] = vector_of(
            base.vectors[slot].x + length * (~nudge & 1), base.vectors[slot].y + length * (nudge & 1)
        )
    return motion
