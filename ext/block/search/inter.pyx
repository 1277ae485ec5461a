"""Choosing an area's inter prediction: many motions are ranked roughly, and the best few are coded."""

from libc.stdint cimport int16_t
from libc.string cimport memcpy, memset

from codec._ext.block.candidates cimport merge_candidates
from codec._ext.block.contexts cimport CANDIDATES
from codec._ext.block.inter cimport predict_inter
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    COLUMNS, INTER, QUARTERS, SENT, SKIP, WHOLE, Levels, Plane, Unit, has_chroma, has_luma,
)
from codec._ext.block.partition cimport part_count
from codec._ext.block.reconstruct cimport FIRST_CHROMA
from codec._ext.block.search.merges cimport contend_merges, contend_nudges, contend_wedges
from codec._ext.block.search.residual cimport OTHERS, USUAL, try_block
from codec._ext.block.search.rough cimport prediction_bits
from codec._ext.block.search.state cimport BLOCK_LEVELS, NEVER, Contenders, Trial, accept
from codec._ext.block.search.vectors cimport contend_vectors
from codec._ext.block.syntax.residual cimport code_pattern
from codec._ext.block.table cimport STRIDE
from codec._ext.block.tune cimport T


cdef float side_bits(Search* search, const Site* site, Unit* unit) noexcept nogil:
    """All of a unit's bits but its levels'. Its kind follows from whether it has any."""
    unit.kind = INTER if unit.source == SENT or has_luma(unit) or has_chroma(unit) else SKIP
    code_pattern(&search.coder, search.scene, unit)
    return prediction_bits(search, site, unit)


cdef inline float predict(Search* search, const Site* site, Trial* trial, int plane) noexcept nogil:
    """Predict one plane, and return the cost of its error."""
    cdef const Plane* source = &search.brief.source[plane]
    predict_inter(trial.prediction[plane], STRIDE, search.scene, &trial.unit, plane)
    return site.weights[plane] * kernels.sse(
        site.source[plane], source.stride, trial.prediction[plane], STRIDE, site.area.w >> source.shift_x,
        site.area.h >> source.shift_y,
    )


cdef void try_inter(Search* search, const Site* site, const Unit* unit) noexcept nogil:
    """Code a prediction with a plain residual and without one. Chroma waits until luma looks good."""
    cdef Trial* trial = search.next
    cdef Trial* best = search.best
    cdef float error, change = 0, bare, full = NEVER
    cdef int plane
    trial.unit = unit[0]
    bare = side_bits(search, site, &trial.unit)
    trial.error = predict(search, site, trial, 0)
    trial.luma_change = try_block(search, site, trial, 0, USUAL, 0) if trial.error > T[38] else 0
    trial.chroma_cost = 0
    if bare + trial.error + trial.luma_change + best.chroma_cost * T[39] > best.cost:
        return
    for plane in range(1, search.scene.plane_count):
        error = predict(search, site, trial, plane)
        change = try_block(search, site, trial, FIRST_CHROMA + plane - 1, USUAL, 0) if error > T[38] else 0
        trial.error += error
        trial.chroma_cost += error + change
        full = change if full == NEVER else full + change
    trial.cost = trial.error + bare
    if has_luma(&trial.unit) or has_chroma(&trial.unit):
        full = (0 if full == NEVER else full) + trial.error + trial.luma_change + side_bits(search, site, &trial.unit)
        if full < trial.cost:
            trial.cost = full
        else:
            trial.unit, trial.luma_change = unit[0], 0
    accept(search)


cdef void try_contenders(Search* search, const Site* site, const Contenders* contenders, int most, float rival) noexcept nogil:
    cdef int i
    for i in range(min(contenders.count, most)):
        if contenders.costs[i] <= min(rival, contenders.costs[0]) * T[40] + T[41]:
            try_inter(search, site, contenders.units + i)


cdef void refine_residual(Search* search, const Site* site) noexcept nogil:
    """Try the best prediction's luma in other bases, and in parts."""
    cdef Trial* trial = search.best
    cdef int16_t levels[FIRST_CHROMA * BLOCK_LEVELS]
    cdef Unit best = trial.unit
    cdef float rest = trial.cost - trial.luma_change - side_bits(search, site, &best), cost, change
    cdef int parts, i
    for parts in range(COLUMNS + 1 if search.scene.tools.transform_split else 1):
        if parts == QUARTERS and site.area.w * site.area.h > T[42]:
            continue
        trial.unit.parts, cost = parts, rest
        if parts:
            memset(trial.unit.levels, 0, FIRST_CHROMA * sizeof(Levels))
        for i in range(part_count(parts)):
            change = try_block(search, site, trial, i, USUAL, 0) if parts else trial.luma_change
            if search.effort.bases and (change < 0 or not parts) and (not parts or T[43]):
                change = try_block(search, site, trial, i, OTHERS, change)
            cost += change
        if has_luma(&trial.unit):
            cost += side_bits(search, site, &trial.unit)
            if cost <= trial.cost or not parts and has_luma(&best):
                best, trial.cost = trial.unit, cost
                for i in range(part_count(parts)):
                    memcpy(levels + i * BLOCK_LEVELS, trial.levels + i * BLOCK_LEVELS, best.levels[i].count * sizeof(int16_t))
    trial.unit = best
    for i in range(part_count(best.parts)):
        memcpy(trial.levels + i * BLOCK_LEVELS, levels + i * BLOCK_LEVELS, best.levels[i].count * sizeof(int16_t))


cdef float search_inter(Search* search, Site* site) noexcept nogil:
    """Leave the best inter unit in `search.best`, and return the least rough cost that was seen."""
    cdef Contenders merges, others
    cdef float errors[CANDIDATES]
    cdef const Unit* best
    cdef int area = site.area.w * site.area.h
    merges.count = others.count = 0
    merge_candidates(search.scene, &site.area, site.candidates, CANDIDATES)
    contend_merges(search, site, &merges, errors)
    try_contenders(search, site, &merges, search.effort.inter_trials, NEVER)
    if search.best.unit.kind == SKIP and search.best.error < T[44] + T[45] * area:
        return 0
    if search.scene.tools.nudge:
        contend_nudges(search, site, &others, errors)
    if search.scene.tools.wedges and search.best.cost > T[46]:
        contend_wedges(search, site, &others, errors)
    contend_vectors(search, site, &others, merges.costs[0])
    try_contenders(search, site, &others, search.effort.inter_trials, merges.costs[0])
    if has_luma(&search.best.unit) or search.best.error > T[47]:
        refine_residual(search, site)
    return min(merges.costs[0], others.costs[0])
