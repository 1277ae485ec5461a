"""Choosing an area's inter prediction: many motions are ranked roughly, and the best few are coded."""

from libc.string cimport memcpy, memset

from codec._ext.block.candidates cimport PREDICTOR_SOURCES, merge_candidates, same_motion
from codec._ext.block.inter cimport predict_inter
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    COLUMNS, INTER, MAX_KEPT, QUARTERS, ROWS, SENT, SKIP, WHOLE, Levels, Plane, Unit, has_chroma, has_luma,
)
from codec._ext.block.partition cimport part_count
from codec._ext.block.reconstruct cimport FIRST_CHROMA
from codec._ext.block.search.merges cimport contend_merges, contend_nudges, contend_wedges
from codec._ext.block.search.residual cimport OTHERS, USUAL, settle_block, try_block
from codec._ext.block.search.rough cimport prediction_bits
from codec._ext.block.search.state cimport (
    NEVER, TRY_BASES, TRY_NUDGES, TRY_VECTORS, TRY_WARPS, Contenders, Trial, accept, least_chroma_cost,
)
from codec._ext.block.search.vectors cimport contend_vectors, contend_warps
from codec._ext.block.syntax.residual cimport code_pattern
from codec._ext.block.table cimport STRIDE, sample

cdef float LEAST_ERROR = 12  # bits; a smaller error cannot pay for any level
cdef float CLOSE = 1.1  # a rough cost within this factor of the best earns a full trial
cdef int LARGEST_QUARTERED = 16 * 16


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


cdef inline float try_plane(
    Search* search, const Site* site, Trial* trial, int which, float error
) noexcept nogil:
    """Where the best prediction so far has nothing to code, its rivals are taken to have nothing either."""
    cdef bint barren = search.best.cost < NEVER and not search.best.unit.levels[which].count
    if error > LEAST_ERROR and (search.effort.exact or not barren):
        return try_block(search, site, trial, which, USUAL, 0)
    trial.transformed[which] = False
    return 0


cdef void try_inter(Search* search, Site* site, const Unit* unit) noexcept nogil:
    """Weigh a prediction with a plain residual and without one. Chroma waits until luma looks good."""
    cdef Trial* trial = search.next
    cdef float bits, error, change
    cdef int plane
    trial.unit = unit[0]
    bits = side_bits(search, site, &trial.unit)
    cdef float luma_error = predict(search, site, trial, 0)
    trial.error, trial.chroma_cost = luma_error, 0
    change = trial.luma_change = try_plane(search, site, trial, 0, trial.error)
    if bits + trial.error + change + least_chroma_cost(search) > search.best.cost:
        return
    for plane in range(1, search.scene.plane_count):
        error = predict(search, site, trial, plane)
        trial.chroma_cost += error + try_plane(search, site, trial, FIRST_CHROMA + plane - 1, error)
        trial.error += error
    trial.cost = trial.error + bits
    if trial.cost < site.bare_cost:
        site.bare, site.bare_cost = unit[0], trial.cost
    if has_luma(&trial.unit) or has_chroma(&trial.unit):
        bits = side_bits(search, site, &trial.unit)
        trial.cost = min(trial.cost, luma_error + change + trial.chroma_cost + bits)
    accept(search)


cdef void try_contenders(Search* search, Site* site, const Contenders* contenders) noexcept nogil:
    cdef int i
    for i in range(min(contenders.count, search.effort.inter_trials)):
        site.rough = min(site.rough, contenders.costs[i])
        if contenders.costs[i] <= site.rough * CLOSE + 2:
            try_inter(search, site, contenders.units + i)


cdef void refine_residual(Search* search, const Site* site, int step) noexcept nogil:
    """Try the best prediction's luma in other bases, or in parts."""
    cdef Trial* best = search.best
    cdef Trial* trial = search.next
    cdef float rest = best.cost - best.luma_change - side_bits(search, site, &best.unit), cost, change
    cdef int parts, i, rows = min(site.area.h, <int>MAX_KEPT)
    if step == TRY_BASES:
        best.luma_change = try_block(search, site, best, 0, OTHERS, best.luma_change)
        best.cost = min(best.cost, rest + best.luma_change + side_bits(search, site, &best.unit))
        return
    kernels.copy(trial.prediction[0], STRIDE, best.prediction[0], STRIDE, site.area.w, site.area.h)
    for parts in range(QUARTERS if site.area.w * site.area.h <= LARGEST_QUARTERED else ROWS, COLUMNS + 1):
        trial.unit, change = best.unit, 0
        trial.unit.parts = parts
        memset(trial.unit.levels, 0, FIRST_CHROMA * sizeof(Levels))
        for i in range(part_count(parts)):
            change += try_block(search, site, trial, i, USUAL, 0)
        cost = rest + change + side_bits(search, site, &trial.unit) if change < 0 else NEVER
        if cost < best.cost:
            best.unit, best.cost, best.luma_change = trial.unit, cost, change
            for i in range(part_count(parts)):
                best.transformed[i] = True
                memcpy(best.coefficients[i], trial.coefficients[i], rows * STRIDE * sizeof(sample))


cdef inline bint same_prediction(const Unit* a, const Unit* b) noexcept nogil:
    return (
        a.source == b.source and a.wedge == b.wedge and same_motion(&a.motion, &b.motion)
        and same_motion(&a.other, &b.other)
    )


cdef void settle_inter(Search* search, const Site* site) noexcept nogil:
    """Quantise the best trial. The best without a residual takes its place, if that is then cheaper."""
    cdef Trial* best = search.best
    cdef float chroma_change = 0
    cdef int i
    best.estimate, best.luma_change = best.cost, 0
    for i in range(part_count(best.unit.parts)):
        best.luma_change += settle_block(search, site, best, i)
    for i in range(1, search.scene.plane_count):
        chroma_change += settle_block(search, site, best, FIRST_CHROMA + i - 1)
    if not has_luma(&best.unit):
        best.unit.parts = WHOLE
    best.cost = best.error + best.luma_change + chroma_change + side_bits(search, site, &best.unit)
    if site.bare_cost < best.cost:
        if not same_prediction(&site.bare, &best.unit):
            for i in range(search.scene.plane_count):
                predict_inter(best.prediction[i], STRIDE, search.scene, &site.bare, i)
        best.unit, best.cost, best.luma_change = site.bare, site.bare_cost, 0


cdef void try_merges(Search* search, Site* site) noexcept nogil:
    cdef Contenders contenders
    contenders.count = 0
    cdef int wanted = max(search.effort.candidates, PREDICTOR_SOURCES)
    merge_candidates(search.scene, &site.area, site.candidates, wanted)
    contend_merges(search, site, &contenders)
    try_contenders(search, site, &contenders)


cdef void try_motions(Search* search, Site* site, int step) noexcept nogil:
    cdef Contenders contenders
    contenders.count = 0
    if step == TRY_NUDGES:
        contend_nudges(search, site, &contenders)
    elif step == TRY_VECTORS:
        contend_vectors(search, site, &contenders)
    elif step == TRY_WARPS:
        contend_warps(search, site, &contenders)
    else:
        contend_wedges(search, site, &contenders)
    try_contenders(search, site, &contenders)
