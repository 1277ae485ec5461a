"""Ranking the motions that a CU can take from its merge candidates: whole, cell by cell, or with MMVD."""

cdef float CLOSE_MMVD_BASE = 1.05  # a candidate this near the other in rough cost is tried with MMVD too

cdef enum:
    LARGEST_WITHOUT_SBTMVP = 16 * 16  # up to this area, the temporal candidate does as well


cdef void rank_merges(Search* search, Node* node, Shortlist* shortlist) noexcept nogil:
    cdef float quarters[MERGE_CANDIDATES][4]
    cdef float* errors = node.candidate_errors
    cdef CodingUnit cu = blank_cu(node, SKIP, MERGE)
    cdef int i, count = 0
    for i in range(MERGE_CANDIDATES):
        errors[i] = NEVER
    for i in range(search.effort.candidates):
        cu.candidate, cu.motion = i, node.candidates[i]
        if i > 0 and same_motion(&cu.motion, node.candidates + i - 1):  # a short list repeats its last
            continue
        errors[i] = rough_error(search, node, &cu.motion)
        add_to_shortlist(shortlist, &cu, errors[i] + prediction_bits(search, node, &cu))
        count += quarter_errors(search, node, &cu.motion, quarters[count])
    describe_merges(node, quarters, count)
    if search.picture.tools.tmvp and node.area.w * node.area.h > LARGEST_WITHOUT_SBTMVP:
        if search.effort.exact:
            rank_sbtmvp(search, node, shortlist)


cdef void rank_sbtmvp(Search* search, const Node* node, Shortlist* shortlist) noexcept nogil:
    cdef sample fine[2][SCRATCH]
    cdef const Area* area = &node.area
    cdef CodingUnit cu = blank_cu(node, SKIP, SBTMVP)
    cu.motion = projected_motion(search.picture, area.x, area.y)
    cdef Motion key = uni_motion(MAX_REFERENCES, Vector(0, 0))  # stands for this mode in the cache
    cdef float error = cached_error(search, node, &key)
    if error == NEVER and projects_uniformly(search.picture, area):
        error = rough_error(search, node, &cu.motion)
    elif error == NEVER:
        fetch_sbtmvp(fine[0], fine[1], search.picture, ROUGH_LUMA, area, area)
        kernels.average(fine[0], STRIDE, fine[0], fine[slot_count(&cu.motion) - 1], area.w, area.h)
        error = measure_satd(search, node, &key, fine[0])
    add_to_shortlist(shortlist, &cu, error + prediction_bits(search, node, &cu))


cdef void rank_mmvd(Search* search, const Node* node, Shortlist* shortlist) noexcept nogil:
    """Try each direction at the shortest distance, and lengthen the best for as long as that helps."""
    cdef CodingUnit cu = blank_cu(node, SKIP, MMVD), best = cu
    cdef const float* errors = node.candidate_errors
    cdef float error, least
    cdef int base, index
    cdef bint lengthens_best
    for base in range(MMVD_BASES):
        if errors[base] == NEVER or errors[base] >= errors[1 - base] * CLOSE_MMVD_BASE:
            continue
        if is_affine(node.candidates + base):
            continue
        cu.candidate, least = base, errors[base]
        for index in range(MMVD_DIRECTIONS * MMVD_DISTANCES):
            lengthens_best = least < errors[base] and index == best.mmvd_index + MMVD_DIRECTIONS
            if index < MMVD_DIRECTIONS or lengthens_best:
                cu.mmvd_index, cu.motion = index, mmvd_motion(search.picture, node.candidates + base, index)
                error = rough_error(search, node, &cu.motion)
                if error < least:
                    best, least = cu, error
        if least < errors[base]:
            add_to_shortlist(shortlist, &best, least + prediction_bits(search, node, &best))
