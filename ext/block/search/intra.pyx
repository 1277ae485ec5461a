"""Choosing an area's intra prediction: directions are ranked roughly, coarse to fine, and a few are coded."""

from codec._ext.block.chroma cimport predict_chroma
from codec._ext.block.contexts cimport LIKELY_MODES
from codec._ext.block.intra cimport Edges, gather_edges, likely_modes, predict_intra
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    AS_LUMA, CELL, CHROMA_MODES, COLUMNS, FLAT, FROM_LUMA, FROM_LUMA_LEFT, INTRA, MODES, QUARTERS, SCRATCH,
    SENT, WHOLE, Area, Plane, Unit, sample_at,
)
from codec._ext.block.partition cimport part_count
from codec._ext.block.reconstruct cimport FIRST_CHROMA, add_block, area_of
from codec._ext.block.search.residual cimport OTHERS, USUAL, settle_block, try_block
from codec._ext.block.search.rough cimport blank_unit, prediction_bits
from codec._ext.block.search.state cimport CONTENDERS, NEVER, Trial, accept, least_chroma_cost, spent
from codec._ext.block.syntax.residual cimport code_pattern
from codec._ext.block.syntax.unit cimport code_chroma_mode, code_luma_mode
from codec._ext.block.table cimport STRIDE, sample

cdef float CLOSE = 1.12  # a rough cost within this factor of the best is worth more work
cdef float HOPELESS = 1.5  # the likely modes alone end the search if they are this far behind
cdef float CHROMA_ROUGHNESS = 1.4  # the weight of chroma's Hadamard sums, against luma's
cdef float WORTH_BASES = 20  # the bits that a residual must gain before other bases are tried
cdef float WORTH_PARTS = 40  # the bits that the smallest unit must cost before its parts are tried


cdef struct Ranking:
    # The rough costs of one luma part's modes.
    Search* search
    const Site* site
    Edges edges
    const sample* source
    float bits[MODES]
    float costs[MODES]


cdef void rank(Ranking* r, int mode) noexcept nogil:
    cdef sample guess[SCRATCH]
    if 0 <= mode < MODES and r.costs[mode] == NEVER:
        predict_intra(guess, STRIDE, &r.edges, mode, True)
        r.costs[mode] = r.bits[mode] + r.site.rough_weight * kernels.satd(
            r.source, r.search.brief.source[0].stride, guess, STRIDE, r.edges.w, r.edges.h
        )


cdef inline int cheapest(const float* costs, int first, int count) noexcept nogil:
    cdef int mode, best = first
    for mode in range(first + 1, count):
        best = mode if costs[mode] < costs[best] else best
    return best


cdef void price_modes(Ranking* r, Unit* unit, int part, const int* likely) noexcept nogil:
    """Modes that are not likely all cost about the same."""
    cdef int mode, i
    unit.modes[part] = MODES // 2
    for i in range(LIKELY_MODES * LIKELY_MODES):
        unit.modes[part] += likely[i % LIKELY_MODES] == unit.modes[part]
    code_luma_mode(&r.search.coder, unit, part, likely)
    cdef float bits = spent(r.search)
    for mode in range(MODES):
        r.bits[mode], r.costs[mode] = bits, NEVER
    for i in range(LIKELY_MODES):
        unit.modes[part] = likely[i]
        code_luma_mode(&r.search.coder, unit, part, likely)
        r.bits[likely[i]] = spent(r.search)


cdef bint rank_modes(Ranking* r, Unit* unit, int part, float rival) noexcept nogil:
    """False if even the best mode is too far behind the rival's rough cost."""
    cdef int likely[LIKELY_MODES]
    cdef int i, best, gap = 16 if r.search.effort.hasty else 8
    likely_modes(r.search.scene, unit, part, likely)
    price_modes(r, unit, part, likely)
    for i in range(3):
        rank(r, likely[i])
    if r.costs[cheapest(r.costs, 0, MODES)] > rival * HOPELESS:
        return False
    for i in range((MODES - 2) // gap + 1):
        rank(r, 2 + i * gap)
    rank(r, FLAT)
    while gap > 1:
        gap, best = gap // 2, cheapest(r.costs, 2, MODES)
        rank(r, max(best - gap, 2))
        rank(r, best + gap)
    for i in range(3, 0 if r.search.effort.hasty else LIKELY_MODES):
        rank(r, likely[i])
    return r.costs[cheapest(r.costs, 0, MODES)] <= rival * CLOSE


cdef float search_part(
    Search* search, const Site* site, Trial* trial, int part, float rival, float limit
) noexcept nogil:
    """Choose one luma part's mode and levels, put its samples in the picture, and return its cost.

    It gives up with NEVER if the rough cost is well above the `rival`, or the estimate above the `limit`.
    """
    cdef Ranking r
    cdef const Plane* plane = search.scene.planes
    cdef Area area = area_of(&trial.unit, part)
    cdef sample* guess = trial.prediction[0] + (area.y - site.area.y) * STRIDE + area.x - site.area.x
    cdef int stride = search.brief.source[0].stride, i, count = 0, best = 0
    cdef int modes[CONTENDERS]
    cdef float error = 0, change = 0, least = NEVER, worst = NEVER
    r.search, r.site, r.source = search, site, sample_at(search.brief.source, area.x, area.y)
    gather_edges(&r.edges, plane, &area)
    if not rank_modes(&r, &trial.unit, part, rival):
        return NEVER
    while count < search.effort.intra_trials and r.costs[cheapest(r.costs, 0, MODES)] < worst:
        modes[count] = cheapest(r.costs, 0, MODES)
        worst, r.costs[modes[count]] = min(worst, r.costs[modes[count]] * CLOSE + 1), NEVER
        count += 1
    for i in range(count - 1, -2, -1):  # the likeliest last, and then the best again if that was another
        if i < 0 and best == 0:
            break
        trial.unit.modes[part] = modes[best if i < 0 else i]
        predict_intra(guess, STRIDE, &r.edges, trial.unit.modes[part], False)
        error = site.weights[0] * kernels.sse(r.source, stride, guess, STRIDE, area.w, area.h)
        change = try_block(search, site, trial, part, USUAL, 0)
        if r.bits[trial.unit.modes[part]] + error + change < least:
            least, best = r.bits[trial.unit.modes[part]] + error + change, i
    if least > limit:
        return NEVER
    if -change > WORTH_BASES and not search.effort.hasty:
        try_block(search, site, trial, part, OTHERS, change)
    change = settle_block(search, site, trial, part)
    trial.luma_change += change
    kernels.copy(sample_at(plane, area.x, area.y), plane.stride, guess, STRIDE, area.w, area.h)
    add_block(search.scene, &trial.unit, part, trial.levels)
    return error + change


cdef float rough_chroma(Search* search, const Site* site, Trial* trial, int mode) noexcept nogil:
    cdef const Plane* source = &search.brief.source[1]
    cdef int plane, total = 0
    trial.unit.chroma_mode = mode
    code_chroma_mode(&search.coder, search.scene, &trial.unit)
    predict_chroma(trial.prediction[1], trial.prediction[2], STRIDE, search.scene, &trial.unit)
    for plane in range(1, 3):
        total += kernels.satd(
            site.source[plane], source.stride, trial.prediction[plane], STRIDE, site.area.w >> source.shift_x,
            site.area.h >> source.shift_y,
        )
    return spent(search) + site.rough_weight * CHROMA_ROUGHNESS * total


cdef float search_chroma(Search* search, const Site* site, Trial* trial) noexcept nogil:
    """Choose chroma's mode and levels, and return their cost without the mode's bits."""
    cdef const Plane* source = &search.brief.source[1]
    cdef float cost, least = NEVER
    cdef int plane, mode, best = AS_LUMA
    for mode in range(FROM_LUMA + 1 if search.effort.hasty else CHROMA_MODES):
        if search.scene.tools.from_luma or not FROM_LUMA <= mode <= FROM_LUMA_LEFT:
            cost = rough_chroma(search, site, trial, mode)
            if cost < least:
                best, least = mode, cost
    if best != trial.unit.chroma_mode:
        trial.unit.chroma_mode = best
        predict_chroma(trial.prediction[1], trial.prediction[2], STRIDE, search.scene, &trial.unit)
    cost = 0
    for plane in range(1, 3):
        cost += site.weights[plane] * kernels.sse(
            site.source[plane], source.stride, trial.prediction[plane], STRIDE, site.area.w >> source.shift_x,
            site.area.h >> source.shift_y,
        )
        try_block(search, site, trial, FIRST_CHROMA + plane - 1, USUAL, 0)
        cost += settle_block(search, site, trial, FIRST_CHROMA + plane - 1)
    return cost


cdef void search_intra(Search* search, const Site* site, float rival) noexcept nogil:
    """Try the area as intra: whole, and if it is the smallest, in parts. `rival` is inter's rough cost."""
    cdef Trial* trial
    cdef int parts, part
    cdef float limit = search.best.estimate - least_chroma_cost(search)
    cdef bint smallest = site.area.w * site.area.h == CELL * CELL and search.scene.tools.transform_split
    cdef int most = WHOLE if not smallest else COLUMNS if search.effort.exact else QUARTERS
    for parts in range(most + 1):
        if parts and (search.best.unit.kind != INTRA or search.best.cost < WORTH_PARTS):
            return
        trial = search.next
        trial.unit, trial.cost, trial.luma_change = blank_unit(site, INTRA, SENT), 0, 0
        trial.unit.parts = parts
        for part in range(part_count(parts)):
            if trial.cost < search.best.cost:
                trial.cost += search_part(search, site, trial, part, rival, limit)
        rival = limit = NEVER
        if trial.cost + least_chroma_cost(search) >= search.best.cost:
            continue
        trial.chroma_cost = search_chroma(search, site, trial) if search.scene.plane_count > 1 else 0
        code_pattern(&search.coder, search.scene, &trial.unit)
        trial.cost += trial.chroma_cost + prediction_bits(search, site, &trial.unit)
        accept(search)
