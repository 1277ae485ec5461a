"""Ranking the motions that a unit can take from its merge candidates: whole, nudged, or two in a wedge."""


from codec._ext.block.candidates cimport (
    NUDGE_LENGTHS, NUDGED_CANDIDATES, nudged, projected_motion, same_motion,
)
from codec._ext.block.compensation cimport ROUGH_LUMA, compensate
from codec._ext.block.contexts cimport CANDIDATES
from codec._ext.block.inter cimport fetch_projected
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    CELL, MERGED, NUDGED, PROJECTED, SCRATCH, SKIP, WEDGED, Area, Unit, is_pair, is_warped, log2_of,
)
from codec._ext.block.search.features cimport describe_merges
from codec._ext.block.search.rough cimport blank_unit, measure, prediction_bits, quarter_errors, rough_error
from codec._ext.block.search.state cimport NEVER, contend
from codec._ext.block.table cimport STRIDE, sample
from codec._ext.block.wedges cimport WEDGE_CANDIDATES, WEDGE_STRIDE, WEDGES, wedge_mask

cdef float CLOSE = 1.05  # a candidate this near the other in rough cost is nudged too

cdef enum:
    GRID = 8  # wedges are ranked on errors summed over a grid of 8x8, whatever the block's size
    WEDGE_RIVALS = 3
    LARGEST_UNPROJECTED = 16 * 16  # up to this area, the projected candidate does as well as motion by cell
    UNBEATEN = 1 << 30

cdef short grid_masks[4][4][WEDGES][GRID * GRID]


cdef void contend_merges(Search* search, Site* site, Contenders* contenders) noexcept nogil:
    cdef float quarters[CANDIDATES][4]
    cdef float* errors = site.errors
    cdef sample fine[2][SCRATCH]
    cdef const Area* area = &site.area
    cdef Unit unit = blank_unit(site, SKIP, MERGED)
    cdef int i, count = 0
    for i in range(CANDIDATES):
        errors[i] = NEVER
    for i in range(search.effort.candidates):
        unit.candidate, unit.motion = i, site.candidates[i]
        if not (i and same_motion(&unit.motion, site.candidates + i - 1)):
            errors[i] = rough_error(search, site, &unit.motion)
            contend(contenders, &unit, errors[i] + prediction_bits(search, site, &unit))
            count += quarter_errors(search, site, &unit.motion, quarters[count])
    describe_merges(site, quarters, count)
    if search.scene.tools.temporal and area.w * area.h > LARGEST_UNPROJECTED:
        unit.source, unit.candidate = PROJECTED, 0
        unit.motion = projected_motion(search.scene, area.x, area.y)
        fetch_projected(fine[0], fine[1], search.scene, ROUGH_LUMA, area, area)
        kernels.average(fine[0], STRIDE, fine[0], fine[is_pair(&unit.motion)], area.w, area.h)
        contend(
            contenders, &unit, measure(search, site, NULL, fine[0]) + prediction_bits(search, site, &unit)
        )


cdef void contend_nudges(Search* search, const Site* site, Contenders* contenders) noexcept nogil:
    """Try each direction at the shortest length, and lengthen the best for as long as that helps."""
    cdef Unit unit = blank_unit(site, SKIP, NUDGED), best
    cdef const float* errors = site.errors
    cdef float error, least
    cdef int base, nudge
    for base in range(NUDGED_CANDIDATES):
        if not errors[base] < errors[1 - base] * CLOSE or errors[base] == NEVER:
            continue
        if is_warped(site.candidates + base):
            continue
        unit.candidate, least = base, errors[base]
        for nudge in range(4 * NUDGE_LENGTHS):
            if nudge >= 4 and (least == errors[base] or nudge != best.nudge + 4):
                continue
            unit.nudge, unit.motion = nudge, nudged(search.scene, site.candidates + base, nudge)
            error = rough_error(search, site, &unit.motion)
            if error < least:
                best, least = unit, error
        if least < errors[base]:
            contend(contenders, &best, least + prediction_bits(search, site, &best))


cdef int grid_errors(short* sums, const Search* search, const Site* site, const sample* guess) noexcept nogil:
    """Sum the absolute errors over each square of the grid, and return their total."""
    cdef unsigned short columns[64]
    cdef int stride = search.brief.source[0].stride, w = site.area.w // GRID, h = site.area.h // GRID
    cdef int row, x, y, one, total = 0
    cdef const sample* source
    cdef sample error
    for row in range(GRID):
        for x in range(site.area.w):
            columns[x] = 0
        for y in range(row * h, (row + 1) * h):
            source = site.source[0] + y * stride
            for x in range(site.area.w):
                error = source[x] - guess[y * STRIDE + x]
                columns[x] += max(error, <sample>-error)
        for x in range(GRID):
            one = 0
            for y in range(w):
                one += columns[x * w + y]
            sums[row * GRID + x] = min(one, 32767)
            total += sums[row * GRID + x]
    return total


cdef void contend_wedges(Search* search, const Site* site, Contenders* contenders) noexcept nogil:
    cdef sample guesses[WEDGE_RIVALS][SCRATCH]
    cdef short sums[WEDGE_RIVALS][GRID * GRID]
    cdef int rivals[WEDGE_RIVALS]
    cdef int totals[WEDGE_RIVALS]
    cdef int beyond[WEDGE_RIVALS]
    cdef const Area* area = &site.area
    cdef const short* mask
    cdef const float* errors = site.errors
    cdef int i, k, rank, wedge, cost, count = 0, first = 0, second = 0, least = UNBEATEN, whole = UNBEATEN
    cdef Unit unit = blank_unit(site, SKIP, WEDGED)
    for i in range(WEDGE_CANDIDATES):
        rank = 0
        for k in range(WEDGE_CANDIDATES):
            rank += errors[k] < errors[i] or errors[k] == errors[i] and k < i
        if rank < WEDGE_RIVALS and errors[i] < NEVER:
            compensate(guesses[count], STRIDE, search.scene, ROUGH_LUMA, area, site.candidates + i)
            rivals[count], totals[count] = i, 64 * grid_errors(sums[count], search, site, guesses[count])
            whole = min(whole, totals[count])
            count += 1
    for wedge in range(WEDGES if count > 1 else 0):
        mask = grid_masks[log2_of(area.w) - 3][log2_of(area.h) - 3][wedge]
        for i in range(count):
            cost = 0
            for k in range(GRID * GRID):
                cost += mask[k] * sums[i][k]
            beyond[i] = cost
        for i in range(count):
            for k in range(count):
                cost = totals[i] - beyond[i] + beyond[k]
                if i != k and cost < least:
                    least, unit.wedge, first, second = cost, wedge, i, k
    if least >= whole:
        return
    unit.candidate, unit.other_candidate = rivals[first], rivals[second]
    unit.motion, unit.other = site.candidates[unit.candidate], site.candidates[unit.other_candidate]
    kernels.blend(
        guesses[first], STRIDE, guesses[second], wedge_mask(unit.wedge, area.w, area.h), WEDGE_STRIDE, area.w,
        area.h
    )
    contend(
        contenders, &unit, measure(search, site, NULL, guesses[first]) + prediction_bits(search, site, &unit)
    )


cdef void fill_grid_masks() noexcept:
    cdef int shape, wedge, k, w, h, x, y
    cdef const sample* mask
    for shape in range(16):
        w, h = CELL << shape // 4, CELL << shape % 4
        for wedge in range(WEDGES):
            mask = wedge_mask(wedge, w, h) + h // (2 * GRID) * WEDGE_STRIDE + w // (2 * GRID)
            for k in range(GRID * GRID):
                x, y = k % GRID * w // GRID, k // GRID * h // GRID
                grid_masks[shape // 4][shape % 4][wedge][k] = mask[y * WEDGE_STRIDE + x]


fill_grid_masks()
