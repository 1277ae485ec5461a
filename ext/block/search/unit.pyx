"""Deciding an area as one unit, and entering it in the picture."""

from libc.math cimport log2, rint, sqrt
from libc.stdint cimport int16_t
from libc.string cimport memcpy

from codec._ext.block.candidates cimport may_warp
from codec._ext.block.cells cimport store_cells
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    CELL, GROUP, INTRA, MAX_KEPT, MAX_QP, QP_DELTA, QP_STEPS, QUARTERS, Decisions, Plane, Scene, Unit,
    sample_at,
)
from codec._ext.block.partition cimport may_split
from codec._ext.block.reconstruct cimport FIRST_CHROMA, reconstruct
from codec._ext.block.search.advisor cimport begin_step, end_step, open_advice, promise
from codec._ext.block.search.inter cimport refine_residual, settle_inter, try_merges, try_motions
from codec._ext.block.search.intra cimport search_intra
from codec._ext.block.search.rough cimport prediction_bits
from codec._ext.block.search.state cimport (
    FIRST_SPLIT, NEVER, TRY_INTRA, TRY_NUDGES, TRY_BASES, TRY_PARTS, TRY_WARPS, TRY_WEDGES, WEIGHT_BLOCK,
    Brief, Trial,
)
from codec._ext.block.syntax.residual cimport code_residual
from codec._ext.block.table cimport STRIDE, clip

cdef float SURE = 2  # the advisor's odds, in octaves


cdef float mean_weight(const Brief* brief, int x, int y, int w, int h) noexcept nogil:
    cdef int right = min(x + w, brief.scene.columns * CELL) - 1
    cdef int bottom = min(y + h, brief.scene.rows * CELL) - 1
    cdef int column, row, count = 0
    cdef float total = 0
    for row in range(y // WEIGHT_BLOCK, bottom // WEIGHT_BLOCK + 1):
        for column in range(x // WEIGHT_BLOCK, right // WEIGHT_BLOCK + 1):
            total += brief.weights[row * brief.weight_columns + column]
            count += 1
    return total / count


cdef int quantiser_for(const Brief* brief, const Area* area, float weight) noexcept nogil:
    """A weight twice the usual is worth 3 qp. Within a group, it is the group's weight that counts."""
    cdef int qp = brief.scene.frame.header.qp
    if not brief.scene.frame.header.varying_qp:
        return qp
    if max(area.w, area.h) <= GROUP:
        weight = mean_weight(brief, area.x & -GROUP, area.y & -GROUP, GROUP, GROUP)
    cdef int steps = <int>rint(3 * QP_STEPS * log2(brief.usual_weight / weight) / <int>QP_DELTA)
    return qp + QP_DELTA * clip(steps, -(qp // QP_DELTA), (MAX_QP - qp) // QP_DELTA)


cdef void open_site(Site* site, const Search* search, const Area* area, const Hints* hints) noexcept nogil:
    cdef const Brief* brief = search.brief
    cdef float weight = mean_weight(brief, area.x, area.y, area.w, area.h)
    cdef int plane
    site.area, site.hints, site.qp = area[0], hints[0], quantiser_for(brief, area, weight)
    site.rough_weight = sqrt(weight)
    for plane in range(search.scene.plane_count):
        site.source[plane] = sample_at(&brief.source[plane], area.x, area.y)
        site.weights[plane] = weight * (brief.chroma_weight if plane else 1)


cdef float weighted_error(const Search* search, const Area* area) noexcept nogil:
    """The cost of the error that is in the picture now, with each part of the area at its own weight."""
    cdef const Brief* brief = search.brief
    cdef int w = min(area.w, <int>WEIGHT_BLOCK), h = min(area.h, <int>WEIGHT_BLOCK), row, column, x, y, i
    cdef const Plane* plane
    cdef float error, total = 0
    for row in range(area.h // h):
        for column in range(area.w // w):
            x, y, error = area.x + column * w, area.y + row * h, 0
            for i in range(search.scene.plane_count):
                plane = &search.scene.planes[i]
                error += (brief.chroma_weight if i else 1) * kernels.sse(
                    sample_at(&brief.source[i], x, y), plane.stride, sample_at(plane, x, y), plane.stride,
                    w >> plane.shift_x, h >> plane.shift_y,
                )
            total += error * brief.weights[y // WEIGHT_BLOCK * brief.weight_columns + x // WEIGHT_BLOCK]
    return total


cdef Unit* enter(Search* search, const Trial* trial) noexcept nogil:
    """Add a trial's unit to the decisions, and its samples and cells to the picture."""
    cdef Decisions* store = search.store
    cdef const Scene* scene = search.scene
    cdef Unit* unit = store.units + store.unit_count
    cdef const Plane* plane
    cdef int i, size
    unit[0] = trial.unit
    store.unit_count += 1
    for i in range(FIRST_CHROMA + 2):
        if unit.levels[i].count:
            size = unit.levels[i].count * sizeof(int16_t)
            memcpy(store.levels + store.level_count, trial.levels + unit.levels[i].offset, size)
            unit.levels[i].offset = store.level_count
            store.level_count += unit.levels[i].count
    for i in range(0 if unit.kind == INTRA else scene.plane_count):
        plane = &scene.planes[i]
        kernels.copy(
            sample_at(plane, unit.area.x, unit.area.y), plane.stride, trial.prediction[i], STRIDE,
            unit.area.w >> plane.shift_x, unit.area.h >> plane.shift_y,
        )
    reconstruct(scene, unit, store.levels, True)
    store_cells(scene, unit)
    return unit


cdef bint applies(const Search* search, const Site* site, int step) noexcept nogil:
    cdef const Scene* scene = search.scene
    if step == TRY_NUDGES:
        return scene.tools.nudge
    if step == TRY_WARPS:
        return may_warp(scene, &site.area) and scene.frame.header.finest <= 2
    if step == TRY_WEDGES:
        return scene.tools.wedges
    if step == TRY_BASES:
        return search.effort.residual and scene.tools.bases and max(site.area.w, site.area.h) <= MAX_KEPT
    if step == TRY_PARTS:
        return search.effort.residual and scene.tools.transform_split
    return True


cdef void take_step(Search* search, Site* site, int step) noexcept nogil:
    cdef float before = search.best.cost
    begin_step(search, site, step)
    if step == TRY_INTRA:
        search_intra(search, site, site.rough)
    elif step == TRY_BASES or step == TRY_PARTS:
        refine_residual(search, site, step)
    else:
        try_motions(search, site, step)
    end_step(search, site, step, before - search.best.cost)


cdef inline bint sure_to_split(Search* search, Site* site) noexcept nogil:
    """Whether quarters look so much better that the area's own residual is not worth quantising."""
    if not search.effort.hasty or site.noted or site.area.halvings:
        return False
    return may_split(search.scene, &site.area, QUARTERS) and promise(search, site, FIRST_SPLIT) > SURE


cdef float search_unit(Search* search, Site* site) noexcept nogil:
    """Return the unit's cost: as the quantiser reckoned it, or in an exact search, as it turned out.

    With NEVER nothing has been entered, and the area must be split in four.
    """
    cdef int step
    search.best.cost, search.best.chroma_cost, search.best.unit.kind = NEVER, 0, INTRA
    site.rough = site.bare_cost = search.best.estimate = NEVER
    open_advice(search, site)
    if search.scene.reference_count:
        try_merges(search, site)
        for step in range(FIRST_SPLIT):
            if step == TRY_BASES and sure_to_split(search, site):
                site.hints.intra, site.hints.density = False, search.best.cost / (site.area.w * site.area.h)
                return NEVER
            if step == TRY_INTRA:
                settle_inter(search, site)
                site.stale = True
            if applies(search, site, step) and promise(search, site, step) > 0:
                take_step(search, site, step)
    else:
        search_intra(search, site, NEVER)
    site.hints.intra = search.best.unit.kind == INTRA
    site.hints.density = search.best.cost / (site.area.w * site.area.h)
    cdef Unit* unit = enter(search, search.best)
    if not search.effort.exact:
        return search.best.cost
    code_residual(&search.coder, search.scene, unit, search.store)
    return prediction_bits(search, site, unit) + weighted_error(search, &site.area)
