"""The search for motion to send: on each reference, then on a pair, then with a warp."""

from libc.stdint cimport int16_t

from codec._ext.block.candidates cimport (
    Predictor, round_to, rounded, same_motion, scaled, single, vector_of, warp_bits,
)
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    BORDER, INTER, SENT, VECTOR_BITS, Area, Motion, Plane, Unit, Vector, is_pair, is_warped,
)
from codec._ext.block.search.probe cimport (
    Probe, motion_bits, number_bits, open_probe, polish, start_probe, vector_bits,
)
from codec._ext.block.search.rough cimport blank_unit, prediction_bits, rough_error
from codec._ext.block.search.state cimport NEVER, Seeds, contend
from codec._ext.block.search.warps cimport STEEPEST_WARP, polish_warp
from codec._ext.block.syntax.motion cimport precision_bits, precision_count
from codec._ext.block.table cimport clip

cdef float HADAMARD_PER_SAD = 1.5
cdef float CLOSE = 1.05  # a rough cost within this factor of the best is worth more work
cdef float HOPELESS = 1.5  # and one beyond this factor is given up

cdef enum:
    STARTS = 6
    LONGEST_WALK = 16


cdef struct Walk:
    # A search among whole samples.
    const Probe* probe
    int reference
    int x, y
    float cost


cdef inline bint visit(Walk* walk, int x, int y) noexcept nogil:
    cdef const Site* site = walk.probe.site
    cdef const Area* area = &site.area
    cdef const Plane* plane = &walk.probe.search.scene.references[walk.reference].planes[0]
    if (
        min(area.x + x, area.y + y) < -BORDER or area.x + x + area.w > plane.w + BORDER
        or area.y + y + area.h > plane.h + BORDER
    ):
        return False
    cdef float cost = vector_bits(walk.probe.predictors[walk.reference], x * 16, y * 16)
    cost += site.rough_weight * HADAMARD_PER_SAD * kernels.sad(
        site.source[0], walk.probe.search.brief.source[0].stride,
        plane.data + <Py_ssize_t>(area.y + y) * plane.stride + area.x + x, plane.stride, area.w, area.h,
    )
    if cost >= walk.cost:
        return False
    walk.x, walk.y, walk.cost = x, y, cost
    return True


cdef Vector seed_of(const Brief* brief, const Area* area, int reference) noexcept nogil:
    cdef const Seeds* seeds = &brief.seeds[reference]
    cdef int column = min((area.x + area.w // 2) // seeds.block, seeds.columns - 1)
    cdef int row = min((area.y + area.h // 2) // seeds.block, seeds.rows - 1)
    cdef const int16_t* vector = seeds.vectors + 2 * (row * seeds.columns + column)
    return vector_of(4 * vector[0], 4 * vector[1])


cdef Vector find_whole(const Probe* probe, int reference, const Vector* starts, int count) noexcept nogil:
    """Walk downhill from the best start. If that goes nowhere, the start keeps its fraction."""
    cdef Walk walk = Walk(probe, reference, 0, 0, NEVER)
    cdef Vector best = starts[0]
    cdef int xs[STARTS]
    cdef int ys[STARTS]
    cdef int i, k, x, y, side, came = -1
    cdef bint known
    for i in range(count):
        xs[i], ys[i], known = round_to(starts[i].x, VECTOR_BITS), round_to(starts[i].y, VECTOR_BITS), False
        for k in range(i):
            known |= xs[k] == xs[i] and ys[k] == ys[i]
        if not known and visit(&walk, xs[i], ys[i]):
            best = starts[i]
    for _ in range(LONGEST_WALK):
        x, y, k = walk.x, walk.y, came
        for side in range(4):
            if side != k and visit(&walk, x + (side == 0) - (side == 1), y + (side == 2) - (side == 3)):
                came = side ^ 1
        if x == walk.x and y == walk.y:
            break
        best = vector_of(walk.x * 16, walk.y * 16)
    return best


cdef void find_single(Probe* probe, Site* site, int reference, int bits) noexcept nogil:
    cdef Vector starts[STARTS]
    cdef const Search* search = probe.search
    cdef int count = 3
    starts[0], starts[1] = probe.predictors[reference][0].vector, probe.predictors[reference][1].vector
    starts[2] = seed_of(search.brief, &site.area, reference)
    if site.hints.known and site.hints.costs[reference] < NEVER:
        starts[count] = site.hints.vectors[reference]
        count += 1
    if reference and site.hints.costs[0] < NEVER:
        starts[count] = scaled(site.hints.vectors[0], search.scene.scales[0][reference])
        count += 1
    cdef Motion motion = single(reference, rounded(find_whole(probe, reference, starts, count), bits))
    start_probe(probe, &motion)
    polish(probe, 0, bits)
    site.hints.vectors[reference], site.hints.costs[reference] = probe.motion.vectors[0], probe.cost


cdef Motion paired(const Motion* a, const Motion* b) noexcept nogil:
    if a.references[0] > b.references[0]:
        a, b = b, a
    cdef Motion motion = a[0]
    motion.references[1], motion.vectors[1], motion.warps[1] = b.references[0], b.vectors[0], b.warps[0]
    return motion


cdef float express(const Probe* probe, Unit* unit) noexcept nogil:
    """Choose the precision and the predictors that send the unit's motion, and return its bits."""
    cdef const Predictor* predictors
    cdef Vector vector
    cdef int choice, bits, slot, which, low_bits = 0
    cdef int costs[2]
    cdef float cost, least = NEVER
    cdef Unit trial = unit[0]
    for slot in range(2):
        low_bits |= unit.motion.vectors[slot].x | unit.motion.vectors[slot].y
    for choice in range(precision_count(probe.search.scene)):
        bits = precision_bits(probe.search.scene, choice)
        if low_bits & ((1 << bits) - 1) or bits == 1 and least < NEVER:
            continue
        for slot in range(1 + is_pair(&unit.motion)):
            predictors, vector = probe.predictors[unit.motion.references[slot]], unit.motion.vectors[slot]
            for which in range(2):
                costs[which] = number_bits((vector.x >> bits) - round_to(predictors[which].vector.x, bits))
                costs[which] += number_bits((vector.y >> bits) - round_to(predictors[which].vector.y, bits))
            trial.predictors[slot] = costs[1] < costs[0]
        trial.precision = choice
        cost = prediction_bits(probe.search, probe.site, &trial)
        if cost < least:
            unit[0], least = trial, cost
    return least


cdef float offer(
    const Probe* probe, Contenders* contenders, const Motion* motion, float error
) noexcept nogil:
    cdef Unit unit = blank_unit(probe.site, INTER, SENT)
    unit.motion = motion[0]
    cdef float cost = error + express(probe, &unit)
    contend(contenders, &unit, cost)
    return cost


cdef void offer_probe(const Probe* probe, Contenders* contenders) noexcept nogil:
    offer(probe, contenders, &probe.motion, probe.cost - motion_bits(probe, &probe.motion))


cdef void offer_coarser(Probe* probe, Contenders* contenders, const Motion* motion) noexcept nogil:
    """Half or whole samples may save more bits than they lose."""
    cdef Motion coarse, tried = motion[0]
    cdef int bits, slot
    for bits in range(max(probe.search.scene.frame.header.finest, 2) + 1, VECTOR_BITS + 1):
        coarse = motion[0]
        for slot in range(2):
            coarse.vectors[slot] = rounded(motion.vectors[slot], bits)
        if not same_motion(&coarse, &tried):
            offer(probe, contenders, &coarse, rough_error(probe.search, probe.site, &coarse))
        tried = coarse


cdef void find_pair(Probe* probe, const Site* site, int first, int bits) noexcept nogil:
    """Give the best reference its best partner, and refine the two in turn."""
    cdef Motion best, other, motion, one = single(first, site.hints.vectors[first])
    cdef float cost, least = NEVER
    cdef int reference, slot
    for reference in range(probe.search.scene.reference_count):
        if site.hints.costs[reference] < NEVER and reference != first:
            other = single(reference, site.hints.vectors[reference])
            motion = paired(&one, &other)
            cost = rough_error(probe.search, site, &motion) + motion_bits(probe, &motion)
            if cost < least:
                best, least = motion, cost
    motion = site.candidates[0]
    if is_pair(&motion) and not is_warped(&motion):
        for slot in range(2):
            motion.vectors[slot] = rounded(motion.vectors[slot], bits)
        cost = rough_error(probe.search, site, &motion) + motion_bits(probe, &motion)
        if cost < least:
            best, least = motion, cost
    if least == NEVER:
        best = paired(&one, &one)
    start_probe(probe, &best)
    slot = best.references[0] == first
    polish(probe, slot, bits)
    polish(probe, 1 - slot, bits)


cdef void contend_warps(Search* search, Site* site, Contenders* contenders) noexcept nogil:
    """Warp the best motion so far, each prediction alone first: in a mean, opposite errors cancel."""
    cdef Probe probe
    cdef const Motion* plain = &search.best.unit.motion
    cdef Motion alone[2]
    cdef Motion motion
    cdef int slot, k, bits, most
    cdef bint changed = False
    open_probe(&probe, search, site)
    for slot in range(1 + is_pair(plain)):
        alone[slot] = single(plain.references[slot], rounded(plain.vectors[slot], 2))
        for k in range(4):
            bits = warp_bits(&site.area, k)
            most = STEEPEST_WARP >> bits
            alone[slot].warps[0][k] = clip(round_to(plain.warps[slot][k], bits), -most, most) * (1 << bits)
        start_probe(&probe, alone + slot)
        changed |= polish_warp(&probe, 0)
        alone[slot] = probe.motion
        if not changed:
            return
        offer_probe(&probe, contenders)
    if is_pair(plain):
        motion = paired(alone, alone + 1)
        start_probe(&probe, &motion)
        offer_probe(&probe, contenders)


cdef void contend_vectors(Search* search, Site* site, Contenders* contenders) noexcept nogil:
    cdef float rival = site.rough
    cdef Probe probe
    cdef int finest = search.scene.frame.header.finest, bits = max(finest, 2), reference, slot, first = 0
    cdef float* costs = site.hints.costs
    cdef float worst = min(costs[0], costs[1], costs[2], costs[3]) * CLOSE
    open_probe(&probe, search, site)
    for reference in range(search.scene.reference_count):
        # A further reference is searched only where it served the whole that this area is a part of.
        if reference < 2 or not site.hints.known or costs[reference] <= worst:
            find_single(&probe, site, reference, bits)
            first = reference if costs[reference] < costs[first] else first
        else:
            costs[reference] = NEVER
    site.hints.known = True
    cdef Motion best = single(first, site.hints.vectors[first])
    cdef float least = offer(&probe, contenders, &best, costs[first] - motion_bits(&probe, &best))
    if least > rival * HOPELESS:
        return
    find_pair(&probe, site, first, bits)
    offer_probe(&probe, contenders)
    if probe.cost < costs[first]:
        best = probe.motion
    if contenders.costs[0] > rival * CLOSE:
        return
    if finest < 2:
        if not is_pair(&best):
            start_probe(&probe, &best)
        for slot in range(1 + is_pair(&best)):
            polish(&probe, slot, finest)
        if not same_motion(&best, &probe.motion):
            offer_probe(&probe, contenders)
    if not search.effort.hasty:
        offer_coarser(&probe, contenders, &best)
