"""Deciding a CTU again in a fraction of the time: by the partition and the kinds of mode that it had before.

A picture's later trials replay the one before, the floor replays a CTU around the blocks that it mends, and
an area that the search meets twice replays its CU. Merge candidates and levels are always chosen afresh.
"""


cdef class Record:
    """The decisions of a finished search, for a later trial of the same picture."""

    cdef object sequence
    cdef int reference_count, finest_vector_bits
    cdef list held
    cdef bytearray rows  # a `Decisions` for each row of CTUs
    cdef object mended  # the floor's, or None

    cdef fill(self, WorkingPicture working, const CtuRow* searched):
        cdef const Decisions* store
        cdef int row
        self.sequence, self.reference_count = working.sequence, working.current.reference_count
        self.finest_vector_bits = working.current.header.finest_vector_bits
        self.held, self.rows = [], bytearray(working.current.ctu_rows * sizeof(Decisions))
        for row in range(working.current.ctu_rows):
            store = &searched[row].store
            splits = (<char*>store.splits)[:store.split_count]
            cus = (<char*>store.cus)[:store.cu_count * sizeof(CodingUnit)]
            self.held += [splits, cus]
            (<Decisions*><char*>self.rows)[row] = replay_of(<uint8_t*><char*>splits, <CodingUnit*><char*>cus)

    cdef bint fits(self, WorkingPicture working):
        return (
            self.sequence is working.sequence and self.reference_count == working.current.reference_count
            and self.finest_vector_bits == working.current.header.finest_vector_bits
        )


cdef inline Decisions replay_of(uint8_t* splits, CodingUnit* cus) noexcept nogil:
    """Its counts say how far it has been read."""
    cdef Decisions replay
    memset(&replay, 0, sizeof(Decisions))
    replay.splits, replay.cus = splits, cus
    return replay


cdef void try_earlier_motion(Search* search, Node* node) noexcept nogil:
    """Send the same vectors, from the predictors as they are now."""
    cdef Refinement refinement
    cdef CodingUnit cu = blank_cu(node, INTER, AMVP)
    cu.motion = search.earlier_cu.motion
    open_refinement(&refinement, search, node)
    if choose_amvp_syntax(&refinement, &cu) < NEVER:
        try_inter(search, node, &cu)


cdef bint lost_candidate(const Search* search, const Node* node) noexcept nogil:
    """Whether the earlier CU merged with a motion that its neighbours no longer offer."""
    cdef const CodingUnit* cu = search.earlier_cu
    cdef int i
    if cu.kind == INTRA or cu.inter_mode != MERGE:
        return False
    for i in range(search.effort.candidates):
        if same_motion(&cu.motion, node.candidates + i):
            return False
    return True


cdef bint replay_step(Search* search, Node* node, int step) noexcept nogil:
    """Take a step if the earlier CU came from it. False leaves the step to the advisor."""
    cdef const CodingUnit* cu = search.earlier_cu
    cdef bint inter = cu.kind != INTRA
    if step == TRY_INTRA:
        if not inter:
            try_intra(search, node)
    elif step == TRY_MTS or step == TRY_TRANSFORM_SPLIT:
        if inter and has_luma(cu):
            return False
    elif lost_candidate(search, node):
        return False
    elif step == TRY_VECTORS:
        if inter and cu.inter_mode == AMVP:
            try_earlier_motion(search, node)
    elif step == TRY_MMVD or step == TRY_GPM:
        if inter and cu.inter_mode == (MMVD if step == TRY_MMVD else GPM):
            try_motions(search, node, step)
    elif step != TRY_AFFINE:
        return False
    node.advice.costs_changed = node.advice.prediction_changed = True
    return True


cdef int next_replayed_split(Search* search, const Area* area) noexcept nogil:
    cdef int split = forced_split(search.picture, area)
    if split == NO_SPLIT:
        split = search.replay.splits[search.replay.split_count]
        search.replay.split_count += 1
    return split


cdef void pass_over(Search* search, const Area* area, int split) noexcept nogil:
    """Read past all that lies below a node with this split."""
    cdef Area part
    cdef int i
    if split == NO_SPLIT:
        search.replay.cu_count += 1
        return
    for i in range(part_count(split)):
        part = child_of(search.picture, area, split, i)
        if not is_outside(search.picture, &part):
            pass_over(search, &part, next_replayed_split(search, &part))


cdef void replay_cu(Search* search, const Area* area, const Hints* hints) noexcept nogil:
    cdef Node node
    search.earlier_cu = search.replay.cus + search.replay.cu_count
    search.replay.cu_count += 1
    open_node(&node, search, area, hints)
    search_cu(search, &node, False)
    search.earlier_cu = NULL


cdef void replay_node(Search* search, const Area* area, const Hints* hints) noexcept nogil:
    cdef int i, split = next_replayed_split(search, area)
    cdef Area part
    if forced_split(search.picture, area) == NO_SPLIT:
        if search.mending & blocks_under(area) and (split == NO_SPLIT or max(area.w, area.h) <= LAMBDA_BLOCK):
            pass_over(search, area, split)
            search_mended(search, area, hints)
            return
        enter_split(search, area, split)
    if split == NO_SPLIT:
        replay_cu(search, area, hints)
        return
    for i in range(part_count(split)):
        part = child_of(search.picture, area, split, i)
        if not is_outside(search.picture, &part):
            replay_node(search, &part, hints)


cdef void replay_ctu(Search* search, const Area* ctu, const Decisions* start) noexcept nogil:
    """Decide again the CTU that has just been decided, and whose decisions follow `start` in the store."""
    cdef uint8_t splits[CTU_NODES]
    cdef CodingUnit cus[CTU_CUS]
    cdef Decisions* store = search.store
    memcpy(splits, store.splits + start.split_count, store.split_count - start.split_count)
    memcpy(cus, store.cus + start.cu_count, (store.cu_count - start.cu_count) * sizeof(CodingUnit))
    cdef Decisions before = replay_of(splits, cus)
    store[0], search.replay = start[0], &before
    start_coder(&search.coder, PRICE, search.picture, search.probabilities)
    search_ctu(search, ctu)


cdef void decide_ctu(Search* search, const Area* ctu) noexcept nogil:
    """Search a CTU, or replay an earlier trial's decisions for it. Then hold the floor, if there is one."""
    cdef const SearchTask* task = search.task
    cdef Decisions start = search.store[0]
    search.replay, search.earlier_cu, search.mending, search.observer = NULL, NULL, 0, task.observer
    if task.earlier_rows:
        search.replay, search.observer = search.earlier_row, NULL  # a replay teaches nothing
    search_ctu(search, ctu)
    if task.floor:
        search.observer = NULL
        hold_floor(search, ctu, &start)
