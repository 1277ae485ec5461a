"""Choosing a CTU's partition, top down: a node whole, then in each promising split, and keep the cheapest."""

cdef float SURE_SHARE = 0.5  # a split's remaining parts cost at least this much of their share


cdef inline int split_step(int split) noexcept nogil:
    return TRY_QUAD_SPLIT + split - QUAD_SPLIT


cdef void save_coding(
    Search* search, SavedCoding* saved, const Area* area, const Decisions* start
) noexcept nogil:
    """Set aside what has been decided since `start`."""
    cdef const Decisions* now = search.store
    cdef const Plane* plane
    cdef int i
    saved.split_count = now.split_count - start.split_count
    saved.cu_count = now.cu_count - start.cu_count
    saved.level_count = now.level_count - start.level_count
    memcpy(saved.splits, now.splits + start.split_count, saved.split_count)
    memcpy(saved.cus, now.cus + start.cu_count, saved.cu_count * sizeof(CodingUnit))
    memcpy(saved.levels, now.levels + start.level_count, saved.level_count * sizeof(int16_t))
    for i in range(search.picture.plane_count):
        plane = &search.picture.planes[i]
        kernels.copy(
            saved.samples[i], STRIDE, sample_at(plane, area.x, area.y), plane.stride, area.w >> plane.shift_x,
            area.h >> plane.shift_y,
        )


cdef void restore_coding(
    Search* search, const SavedCoding* saved, const Area* area, const Decisions* start
) noexcept nogil:
    cdef Decisions* now = search.store
    cdef const Plane* plane
    cdef int i
    now.split_count = start.split_count + saved.split_count
    now.cu_count = start.cu_count + saved.cu_count
    now.level_count = start.level_count + saved.level_count
    memcpy(now.splits + start.split_count, saved.splits, saved.split_count)
    memcpy(now.cus + start.cu_count, saved.cus, saved.cu_count * sizeof(CodingUnit))
    memcpy(now.levels + start.level_count, saved.levels, saved.level_count * sizeof(int16_t))
    for i in range(saved.cu_count):
        store_cells(search.picture, saved.cus + i)
    for i in range(search.picture.plane_count):
        plane = &search.picture.planes[i]
        kernels.copy(
            sample_at(plane, area.x, area.y), plane.stride, saved.samples[i], STRIDE, area.w >> plane.shift_x,
            area.h >> plane.shift_y,
        )


cdef inline float error_share(const Hints* hints, int split, int part) noexcept nogil:
    cdef const float* quarters = hints.error_shares
    if split == QUAD_SPLIT:
        return quarters[part]
    if split == HORIZONTAL_SPLIT:
        return quarters[2 * part] + quarters[2 * part + 1]
    if split == VERTICAL_SPLIT:
        return quarters[part] + quarters[part + 2]
    return 0.5 if part == 1 else 0.25


cdef float search_children(
    Search* search, const Area* area, int split, const Hints* hints, int depth, float budget
) noexcept nogil:
    """The cost of the parts of a split; the search gives up once that is sure to be over budget."""
    cdef Area part
    cdef Hints own = hints[0]
    cdef float share, cost = 0, share_left = 1
    cdef int i
    for i in range(part_count(split)):
        part = child_of(search.picture, area, split, i)
        if cost + (share_left * budget * SURE_SHARE if budget < NEVER else 0) >= budget:
            return NEVER
        share, own.last_part = error_share(hints, split, i), i == part_count(split) - 1
        own.allowance = NEVER
        if budget < NEVER and share:
            own.allowance = (budget - cost) * share / max(share_left, share)
        share_left -= share
        if not is_outside(search.picture, &part):
            cost += search_node(search, &part, &own, depth + 1)
    return cost


cdef float enter_split(Search* search, const Area* area, int split) noexcept nogil:
    """Add a node's split to the decisions, and return its bits."""
    search.store.splits[search.store.split_count] = code_split(&search.coder, search.picture, area, split)
    search.store.split_count += 1
    return take_bits(search)


cdef int splits_to_consider(const Search* search, const Area* area) noexcept nogil:
    """A bit for each split that the syntax allows, and the effort too. No quad split follows a binary one."""
    cdef int split, splits = 0
    for split in range(QUAD_SPLIT, SPLITS):
        if area.binary_depth < (1 if split == QUAD_SPLIT else search.effort.binary_depth):
            splits |= may_split(search.picture, area, split) << split
    return splits


cdef int next_split(Search* search, Node* node, int splits) noexcept nogil:
    """The most promising among the bits of `splits`, or NO_SPLIT if none is worth its time."""
    cdef int split, best = NO_SPLIT
    cdef float promised, most = 0
    for split in range(QUAD_SPLIT, SPLITS):
        if splits >> split & 1:
            promised = promise(search, node, split_step(split)) + limits_bonus(search.task, &node.area)
            if best != NO_SPLIT and best < TERNARY_HORIZONTAL_SPLIT <= split:
                break  # what the binary splits gain tells much about the ternary ones
            if promised > 0 and split == QUAD_SPLIT:
                return split
            if promised > most:
                best, most = split, promised
    return best


cdef float search_oversized(
    Search* search, const Area* area, const Hints* hints, int depth, int splits
) noexcept nogil:
    """A node that the limits forbid as one CU. Sides do not say which way a CU lies, so each bit of
    `splits` is tried. Only where quarters will do, the others are left: they lead to much the same CUs.
    """
    cdef Decisions start = search.store[0]
    cdef float cost, least = NEVER
    cdef bint best_in_place = False
    cdef Hints even = hints[0]
    cdef int split
    even.error_shares = [0.25, 0.25, 0.25, 0.25]
    for split in range(QUAD_SPLIT, SPLITS):
        if not splits >> split & 1:
            continue
        if best_in_place:
            save_coding(search, search.saved + depth, area, &start)
        search.store[0] = start
        cost = enter_split(search, area, split)
        cost += search_children(search, area, split, &even, depth, least - cost)
        best_in_place, least = cost < least, min(cost, least)
        if split == QUAD_SPLIT:
            break
    if not best_in_place:
        restore_coding(search, search.saved + depth, area, &start)
    return least


cdef float visit_node(Search* search, Node* node, bint may_split_in_four) noexcept nogil:
    """Search a node as one CU. An area that has been searched before only replays what was found then."""
    cdef const Area* area = &node.area
    cdef Visit* visit = &search.visits[node_place(area.y, area.h)][node_place(area.x, area.w)]
    cdef bint is_known = visit.ctu == search.ctus_searched
    if is_known:
        search.earlier_cu, node.advice.features.revisit = &visit.cu, 1
        if visit.hints.has_vectors:
            node.hints = visit.hints
    cdef float cost = search_cu(search, node, may_split_in_four)
    search.earlier_cu = NULL
    visit.ctu, visit.cu, visit.hints = search.ctus_searched, search.best.cu, node.hints
    return cost


cdef float search_node(Search* search, const Area* area, const Hints* hints, int depth) noexcept nogil:
    cdef int split = forced_split(search.picture, area)
    if split != NO_SPLIT:
        return search_children(search, area, split, hints, depth, NEVER)
    cdef Node node
    cdef Decisions start = search.store[0]
    cdef int untried = splits_to_consider(search, area)
    cdef const NodeChoices* choices
    if search.task.limits:
        choices = node_choices(search, area)
        if not choices.splits >> NO_SPLIT & 1:
            return search_oversized(search, area, hints, depth, choices.coarsest_splits)
        untried &= choices.splits
    cdef bint best_in_place = True  # whether the best so far is what the picture holds
    open_node(&node, search, area, hints)
    cdef float whole = enter_split(search, area, NO_SPLIT)
    whole = min(whole + visit_node(search, &node, untried >> QUAD_SPLIT & 1), NEVER)
    cdef float expected = search.best.cost if whole == NEVER else whole
    cdef float cost, least = whole, least_split = NEVER
    while not node.is_still:
        split = next_split(search, &node, untried)
        if split == NO_SPLIT:
            break
        untried &= ~(1 << split)
        if best_in_place and least < NEVER:
            save_coding(search, search.saved + depth, area, &start)
        search.store[0] = start
        begin_step(search, &node, split_step(split))
        cost = enter_split(search, area, split)
        cost += search_children(search, area, split, &node.hints, depth, least - cost)
        end_step(search, &node, split_step(split), max(min(least, expected) - cost, 0))
        note_split_margin(search, &node, split, expected, cost)
        best_in_place = cost < least
        least, least_split = min(cost, least), min(cost, least_split)
    if not best_in_place:
        restore_coding(search, search.saved + depth, area, &start)
    close_advice(search, whole, least_split)
    return least


cdef void search_ctu(Search* search, const Area* area) noexcept nogil:
    """Append a CTU's decisions to the store, and leave its samples and cells in the picture."""
    cdef Hints hints
    cdef int i
    memset(&hints, 0, sizeof(Hints))
    for i in range(MAX_REFERENCES):
        hints.costs[i] = NEVER
    hints.allowance = NEVER
    search.ctus_searched += 1
    search.task.still_ctus[area.y // CTU_SIZE * search.picture.ctu_columns + area.x // CTU_SIZE] = False
    if search.task.limits:
        forget_choices(search)
    if search.replay:
        replay_node(search, area, &hints)
    else:
        search_node(search, area, &hints, 0)
