"""Mode decision: coding a node as one CU, by whichever steps the advisor finds worth their time."""

cdef float SURE_PROMISE = 1.5  # the advisor's odds, in octaves


cdef void open_node(Node* node, Search* search, const Area* area, const Hints* hints) noexcept nogil:
    cdef const SearchTask* task = search.task
    cdef float inverse_lambda = mean_inverse_lambda(task, area.x, area.y, area.w, area.h)
    cdef int plane
    node.area, node.hints, node.qp = area[0], hints[0], quantiser_for(task, area, inverse_lambda)
    node.bits_per_satd, node.is_still = sqrtf(inverse_lambda), False
    node.least_rough_cost = node.cost_without_residual = NEVER
    node.allowance = hints.allowance
    for plane in range(search.picture.plane_count):
        node.source[plane] = sample_at(&task.source[plane], area.x, area.y)
        node.inverse_lambdas[plane] = inverse_lambda * (task.chroma_weight if plane else 1)
    search.best.cost = search.best.estimate = NEVER
    search.best.chroma_cost, search.best.cu.kind = 0, INTRA
    open_advice(search, node)


cdef CodingUnit* enter_cu(Search* search, const ModeTrial* trial) noexcept nogil:
    """Add a trial's CU to the decisions, and its samples and cells to the picture."""
    cdef Decisions* store = search.store
    cdef const CurrentPicture* picture = search.picture
    cdef CodingUnit* cu = store.cus + store.cu_count
    cdef const Plane* plane
    cdef Levels* coded
    cdef int i, size
    cu[0] = trial.cu
    store.cu_count += 1
    for i in range(TRANSFORM_BLOCKS):
        coded = &cu.levels[i]
        if coded.count:
            size = coded.count * sizeof(int16_t)
            memcpy(store.levels + store.level_count, trial.levels + coded.offset, size)
            coded.offset = store.level_count
            store.level_count += coded.count
    if cu.kind != INTRA:
        for i in range(picture.plane_count):
            plane = &picture.planes[i]
            kernels.copy(
                sample_at(plane, cu.area.x, cu.area.y), plane.stride, trial.prediction[i], STRIDE,
                cu.area.w >> plane.shift_x, cu.area.h >> plane.shift_y,
            )
    reconstruct(picture, cu, store.levels, True)
    store_cells(picture, cu)
    return cu


cdef bint step_applies(const Search* search, const Node* node, int step) noexcept nogil:
    cdef const CurrentPicture* picture = search.picture
    cdef int longer_side = max(node.area.w, node.area.h)
    if step == TRY_MMVD:
        return picture.tools.mmvd
    if step == TRY_AFFINE:
        return may_be_affine(picture, &node.area) and picture.header.finest_vector_bits <= QUARTER_SAMPLE_BITS
    if step == TRY_GPM:
        return picture.tools.gpm
    if step == TRY_MTS:
        return search.effort.exact and picture.tools.mts and longer_side <= MAX_CODED_SIDE
    if step == TRY_TRANSFORM_SPLIT:
        return search.effort.residual and picture.tools.transform_split
    return True


cdef void consider_step(Search* search, Node* node, int step) noexcept nogil:
    if not step_applies(search, node, step) or (search.earlier_cu and replay_step(search, node, step)):
        return
    if promise(search, node, step) + limits_bonus(search.task, &node.area) <= 0:
        return
    cdef float before = search.best.cost
    begin_step(search, node, step)
    if step == TRY_INTRA:
        try_intra(search, node)
    elif step == TRY_MTS:
        try_inter_mts(search, node)
    elif step == TRY_TRANSFORM_SPLIT:
        try_transform_splits(search, node)
    else:
        try_motions(search, node, step)
    end_step(search, node, step, before - search.best.cost)


cdef inline bint sure_to_split(Search* search, Node* node) noexcept nogil:
    """Whether quarters look so much better that the node itself is worth no more work."""
    if not search.effort.shortcuts or node.advice.observed:
        return False
    return promise(search, node, TRY_QUAD_SPLIT) > SURE_PROMISE


cdef inline void leave_hints(const Search* search, Node* node) noexcept nogil:
    cdef const CodingUnit* cu = &search.best.cu
    node.hints.intra, node.hints.affine = cu.kind == INTRA, is_affine(&cu.motion)
    node.hints.sends_motion = cu.kind == INTER and cu.inter_mode == AMVP
    node.hints.slack = signed_log_scale(min(node.allowance - search.best.cost, search.best.cost))
    node.hints.cost_per_sample = search.best.cost / (node.area.w * node.area.h)


cdef float search_cu(Search* search, Node* node, bint may_split_in_four) noexcept nogil:
    """Return the CU's cost: as the quantiser reckoned it, or in an exact search, as it turned out.

    With NEVER nothing has been entered, and the node must be split in four.
    """
    cdef int step
    cdef bint splits
    if not search.picture.reference_count:
        try_intra(search, node)
    elif not skip_if_still(search, node):
        try_merges(search, node)
        splits = may_split_in_four and sure_to_split(search, node)
        if not splits:
            for step in range(TRY_MMVD, TRY_GPM + 1):
                consider_step(search, node, step)
            splits = may_split_in_four and sure_to_split(search, node)
        if splits:
            leave_hints(search, node)
            return NEVER
        consider_step(search, node, TRY_MTS)
        consider_step(search, node, TRY_TRANSFORM_SPLIT)
        settle_inter(search, node)
        node.advice.costs_changed = True
        consider_step(search, node, TRY_INTRA)
    leave_hints(search, node)
    cdef CodingUnit* cu = enter_cu(search, search.best)
    if not search.effort.exact:
        return search.best.cost
    code_residual(&search.coder, search.picture, cu, search.store)
    return prediction_bits(search, node, cu) + distortion_cost(search, &node.area)
