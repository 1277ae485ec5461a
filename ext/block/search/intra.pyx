"""Choosing an area's intra prediction: directions are ranked roughly, coarse to fine, and a few are coded."""

from libc.stdint cimport int16_t
from libc.string cimport memcpy

from codec._ext.block.chroma cimport predict_chroma
from codec._ext.block.contexts cimport LIKELY_MODES
from codec._ext.block.intra cimport Edges, gather_edges, likely_modes, predict_intra
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    CELL, CHROMA_MODES, COLUMNS, FLAT, FROM_LUMA, FROM_LUMA_LEFT, INTRA, MODES, PLANAR, SCRATCH, SENT, WHOLE,
    Area, Levels, Plane, Unit, has_luma, sample_at,
)
from codec._ext.block.partition cimport part_count
from codec._ext.block.reconstruct cimport FIRST_CHROMA, add_block, area_of
from codec._ext.block.search.residual cimport OTHERS, USUAL, try_block
from codec._ext.block.search.rough cimport blank_unit, prediction_bits
from codec._ext.block.search.state cimport BLOCK_LEVELS, NEVER, Trial, accept, spent
from codec._ext.block.syntax.residual cimport code_pattern
from codec._ext.block.syntax.unit cimport code_chroma_mode, code_luma_mode
from codec._ext.block.table cimport STRIDE, sample
from codec._ext.block.tune cimport T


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
    cdef int i, best, gap = <int>T[48]
    likely_modes(r.search.scene, unit, part, likely)
    price_modes(r, unit, part, likely)
    for i in range(3):
        rank(r, likely[i])
    if r.costs[cheapest(r.costs, 0, MODES)] > rival * T[49]:
        return False
    for i in range((MODES - 2) // gap + 1):
        rank(r, 2 + i * gap)
    rank(r, FLAT)
    while gap > 1:
        gap, best = gap // 2, cheapest(r.costs, 2, MODES)
        rank(r, max(best - gap, 2))
        rank(r, best + gap)
    for i in range(3, LIKELY_MODES if T[50] else 0):
        rank(r, likely[i])
    return r.costs[cheapest(r.costs, 0, MODES)] <= rival * T[51]


cdef float search_part(Search* search, const Site* site, Trial* trial, int part, float rival) noexcept nogil:
    """Choose one luma part's mode and levels, put its samples in the picture, and return its cost."""
    cdef Ranking r
    cdef int16_t levels[BLOCK_LEVELS]
    cdef Levels coded
    cdef const Plane* plane = search.scene.planes
    cdef Area area = area_of(&trial.unit, part)
    cdef sample* guess = trial.prediction[0] + (area.y - site.area.y) * STRIDE + area.x - site.area.x
    cdef int stride = search.brief.source[0].stride, i, mode, best = PLANAR
    cdef float error, change, limit = NEVER, least = NEVER
    r.search, r.site, r.source = search, site, sample_at(search.brief.source, area.x, area.y)
    gather_edges(&r.edges, plane, &area)
    if not rank_modes(&r, &trial.unit, part, rival):
        return NEVER
    cdef float best_change = 0
    for i in range(search.effort.intra_trials):
        mode = trial.unit.modes[part] = cheapest(r.costs, 0, MODES)
        if r.costs[mode] >= limit:
            break
        limit, r.costs[mode] = min(limit, r.costs[mode] * T[52] + 1), NEVER
        predict_intra(guess, STRIDE, &r.edges, mode, False)
        error = r.bits[mode] + site.weights[0] * kernels.sse(r.source, stride, guess, STRIDE, area.w, area.h)
        change = try_block(search, site, trial, part, USUAL, 0)
        if search.effort.bases > 1 and change < 0:
            change = try_block(search, site, trial, part, OTHERS, change)
        if error + change < least:
            least, best, best_change, coded = error + change, mode, change, trial.unit.levels[part]
            memcpy(levels, trial.levels + coded.offset, coded.count * sizeof(int16_t))
    trial.unit.modes[part], trial.unit.levels[part] = best, coded
    memcpy(trial.levels + coded.offset, levels, coded.count * sizeof(int16_t))
    predict_intra(guess, STRIDE, &r.edges, best, False)
    if search.effort.bases == 1 and coded.count:
        least += try_block(search, site, trial, part, OTHERS, best_change) - best_change
    kernels.copy(sample_at(plane, area.x, area.y), plane.stride, guess, STRIDE, area.w, area.h)
    add_block(search.scene, &trial.unit, part, trial.levels)
    return least - r.bits[best]


cdef float try_chroma(Search* search, const Site* site, Trial* trial, int mode, bint rough) noexcept nogil:
    cdef const Plane* source = &search.brief.source[1]
    cdef int plane, w = site.area.w >> source.shift_x, h = site.area.h >> source.shift_y
    trial.unit.chroma_mode = mode
    code_chroma_mode(&search.coder, search.scene, &trial.unit)
    cdef float cost = spent(search)
    predict_chroma(trial.prediction[1], trial.prediction[2], STRIDE, search.scene, &trial.unit)
    for plane in range(1, 3):
        if rough:
            cost += site.rough_weight * T[53] * kernels.satd(site.source[plane], source.stride, trial.prediction[plane], STRIDE, w, h)
        else:
            cost += site.weights[plane] * kernels.sse(site.source[plane], source.stride, trial.prediction[plane], STRIDE, w, h)
            cost += try_block(search, site, trial, FIRST_CHROMA + plane - 1, USUAL, 0)
    return cost


cdef float search_chroma(Search* search, const Site* site, Trial* trial) noexcept nogil:
    """Choose chroma's mode and levels, and return their cost without the mode's bits."""
    cdef float costs[<int>CHROMA_MODES]
    cdef float cost, least = NEVER
    cdef int i, mode, best = 0
    for mode in range(CHROMA_MODES):
        costs[mode] = NEVER
        if mode < T[54] and (search.scene.tools.from_luma or not FROM_LUMA <= mode <= FROM_LUMA_LEFT):
            costs[mode] = try_chroma(search, site, trial, mode, True)
    for i in range(<int>T[55]):
        mode = cheapest(costs, 0, CHROMA_MODES)
        costs[mode], cost = NEVER, try_chroma(search, site, trial, mode, False)
        if cost < least:
            best, least = mode, cost
    if best != trial.unit.chroma_mode:
        try_chroma(search, site, trial, best, False)
    code_chroma_mode(&search.coder, search.scene, &trial.unit)
    return least - spent(search)


cdef void search_intra(Search* search, const Site* site, float rival) noexcept nogil:
    """Try the area as intra, whole and then in parts. `rival` is the rough cost of inter prediction."""
    cdef Trial* trial
    cdef int parts, part
    cdef bint smallest = site.area.w * site.area.h == CELL * CELL and search.scene.tools.transform_split
    for parts in range(<int>T[56] if smallest else 1):
        if parts and (search.best.unit.kind != INTRA or search.best.cost < T[57]):
            return
        trial = search.next
        trial.unit, trial.cost = blank_unit(site, INTRA, SENT), 0
        trial.unit.parts = parts
        for part in range(part_count(parts)):
            if trial.cost < search.best.cost:
                trial.cost += search_part(search, site, trial, part, NEVER if parts else rival)
        if trial.cost + search.best.chroma_cost * T[39] >= search.best.cost:
            continue
        trial.chroma_cost = search_chroma(search, site, trial) if search.scene.plane_count > 1 else 0
        code_pattern(&search.coder, search.scene, &trial.unit)
        trial.cost += trial.chroma_cost + prediction_bits(search, site, &trial.unit)
        accept(search)
