"""Choosing the partition: code an area whole, then in each promising split, and keep the cheapest."""

from libc.stdint cimport int16_t
from libc.string cimport memcpy, memset

from codec._ext.block.cells cimport store_cells
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    COLUMNS, MAX_REFERENCES, QUARTERS, ROWS, WHOLE, Decisions, Plane, Unit, sample_at,
)
from codec._ext.block.partition cimport forced_split, is_outside, may_split, part_count, split_part
from codec._ext.block.search.advisor cimport begin_step, close_advice, end_step, promise
from codec._ext.block.search.state cimport FIRST_SPLIT, NEVER, Hints, Kept, Site, spent
from codec._ext.block.search.unit cimport open_site, search_unit
from codec._ext.block.syntax.unit cimport code_split
from codec._ext.block.table cimport STRIDE

cdef float SURE_SHARE = 0.5  # a split's remaining parts cost at least this much of their share


cdef inline int step_of(int split) noexcept nogil:
    return FIRST_SPLIT + split - QUARTERS


cdef void keep(Search* search, Kept* kept, const Area* area, const Decisions* start) noexcept nogil:
    """Set aside what has been decided since `start`."""
    cdef const Decisions* now = search.store
    cdef const Plane* plane
    cdef int i
    kept.split_count = now.split_count - start.split_count
    kept.unit_count = now.unit_count - start.unit_count
    kept.level_count = now.level_count - start.level_count
    memcpy(kept.splits, now.splits + start.split_count, kept.split_count)
    memcpy(kept.units, now.units + start.unit_count, kept.unit_count * sizeof(Unit))
    memcpy(kept.levels, now.levels + start.level_count, kept.level_count * sizeof(int16_t))
    for i in range(search.scene.plane_count):
        plane = &search.scene.planes[i]
        kernels.copy(
            kept.samples[i], STRIDE, sample_at(plane, area.x, area.y), plane.stride, area.w >> plane.shift_x,
            area.h >> plane.shift_y,
        )


cdef void restore(Search* search, const Kept* kept, const Area* area, const Decisions* start) noexcept nogil:
    cdef Decisions* now = search.store
    cdef const Plane* plane
    cdef int i
    now.split_count = start.split_count + kept.split_count
    now.unit_count = start.unit_count + kept.unit_count
    now.level_count = start.level_count + kept.level_count
    memcpy(now.splits + start.split_count, kept.splits, kept.split_count)
    memcpy(now.units + start.unit_count, kept.units, kept.unit_count * sizeof(Unit))
    memcpy(now.levels + start.level_count, kept.levels, kept.level_count * sizeof(int16_t))
    for i in range(kept.unit_count):
        store_cells(search.scene, kept.units + i)
    for i in range(search.scene.plane_count):
        plane = &search.scene.planes[i]
        kernels.copy(
            sample_at(plane, area.x, area.y), plane.stride, kept.samples[i], STRIDE, area.w >> plane.shift_x,
            area.h >> plane.shift_y,
        )


cdef inline float share_of(const Hints* hints, int split, int part) noexcept nogil:
    if split == QUARTERS:
        return hints.shares[part]
    if split == ROWS:
        return hints.shares[2 * part] + hints.shares[2 * part + 1]
    return hints.shares[part] + hints.shares[part + 2]


cdef float search_parts(
    Search* search, const Area* area, int split, const Hints* hints, int depth, float budget
) noexcept nogil:
    """The cost of the parts of a split; the search gives up once that is sure to be over budget."""
    cdef Area part
    cdef float cost = 0, left = 1
    cdef int i
    for i in range(part_count(split)):
        part = split_part(area, split, i, search.scene)
        if cost + (left * budget * SURE_SHARE if budget < NEVER else 0) >= budget:
            return NEVER
        left -= share_of(hints, split, i)
        if not is_outside(search.scene, &part):
            cost += search_area(search, &part, hints, depth + 1)
    return cost


cdef float enter_split(Search* search, const Area* area, int split) noexcept nogil:
    search.store.splits[search.store.split_count] = code_split(&search.coder, search.scene, area, split)
    search.store.split_count += 1
    return spent(search)


cdef int next_split(Search* search, Site* site, int tried) noexcept nogil:
    """The most promising split that is not among the bits of `tried`, or WHOLE if none is worth its time."""
    cdef int split, best = WHOLE
    cdef float promised, most = 0
    for split in range(QUARTERS, COLUMNS + 1):
        if tried >> split & 1 or not may_split(search.scene, &site.area, split):
            continue
        if site.area.halvings < (1 if split == QUARTERS else search.effort.halvings):
            promised = promise(search, site, step_of(split))
            if promised > 0 and split == QUARTERS:
                return split
            if promised > most:
                best, most = split, promised
    return best


cdef float search_area(Search* search, const Area* area, const Hints* hints, int depth) noexcept nogil:
    cdef int split = forced_split(search.scene, area), tried = 0
    if split != WHOLE:
        return search_parts(search, area, split, hints, depth, NEVER)
    cdef Site site
    cdef Decisions start = search.store[0]
    cdef bint in_place = True  # whether the best so far is what the picture holds
    open_site(&site, search, area, hints)
    cdef float whole = enter_split(search, area, WHOLE)
    whole = min(whole + search_unit(search, &site), NEVER)
    cdef float expected = search.best.cost if whole == NEVER else whole
    cdef float cost, least = whole, least_split = NEVER
    while True:
        split = next_split(search, &site, tried)
        if split == WHOLE:
            break
        if in_place and least < NEVER:
            keep(search, search.kept + depth, area, &start)
        search.store[0], tried = start, tried | 1 << split
        begin_step(search, &site, step_of(split))
        cost = enter_split(search, area, split)
        cost += search_parts(search, area, split, &site.hints, depth, least - cost)
        end_step(search, &site, step_of(split), max(min(least, expected) - cost, 0))
        in_place, least, least_split = cost < least, min(cost, least), min(cost, least_split)
    if not in_place:
        restore(search, search.kept + depth, area, &start)
    close_advice(search, &site, whole, least_split)
    return least


cdef void search_tree(Search* search, const Area* area) noexcept nogil:
    """Append a tree's decisions to the store, and leave its samples and cells in the picture."""
    cdef Hints hints
    cdef int i
    memset(&hints, 0, sizeof(Hints))
    for i in range(MAX_REFERENCES):
        hints.costs[i] = NEVER
    search.tree += 1
    search_area(search, area, &hints, 0)
