"""Motion estimation for AMVP: a small diamond search among whole samples on each reference, refinement
between samples, and then the best bi-prediction, whose two vectors are refined in turn.
"""

cdef float SATD_PER_SAD = 1.5
cdef float CLOSE_VECTOR = 1.05  # a rough cost within this factor of the best is worth more work
cdef float HOPELESS_VECTOR = 1.5  # and one beyond this factor is given up

cdef enum:
    MOST_STARTS = 5
    LONGEST_WALK = 16
    WHOLE_SAMPLE = 1 << VECTOR_BITS
    ALWAYS_SEARCHED = 2  # references


cdef struct DiamondSearch:
    const Refinement* refinement
    int reference
    int x, y  # the best so far, in whole samples
    float cost


cdef inline bint visit(DiamondSearch* diamond, int x, int y) noexcept nogil:
    """Move there if that is better."""
    cdef const Search* search = diamond.refinement.search
    cdef const Node* node = diamond.refinement.node
    cdef const Area* area = &node.area
    cdef const Plane* plane = &search.picture.references[diamond.reference].planes[0]
    if (
        min(area.x + x, area.y + y) < -BORDER or area.x + x + area.w > plane.w + BORDER
        or area.y + y + area.h > plane.h + BORDER
    ):
        return False
    cdef float cost = vector_bits(
        diamond.refinement.predictors[diamond.reference], x * WHOLE_SAMPLE, y * WHOLE_SAMPLE
    )
    cdef int row_step = 2 if area.h > 2 * CELL and not search.effort.exact else 1
    cost += node.bits_per_satd * SATD_PER_SAD * row_step * kernels.sad(
        node.source[0], row_step * search.task.source[0].stride,
        plane.data + <Py_ssize_t>(area.y + y) * plane.stride + area.x + x, row_step * plane.stride, area.w,
        area.h // row_step,
    )
    if cost >= diamond.cost:
        return False
    diamond.x, diamond.y, diamond.cost = x, y, cost
    return True


cdef Vector seed_of(const SearchTask* task, const Area* area, int reference) noexcept nogil:
    """The motion stage's vector at the centre of an area."""
    cdef const Seeds* seeds = &task.seeds[reference]
    if not seeds.vectors:
        return Vector(0, 0)
    cdef int column = min((area.x + area.w // 2) >> log2_of(seeds.block), seeds.columns - 1)
    cdef int row = min((area.y + area.h // 2) >> log2_of(seeds.block), seeds.rows - 1)
    cdef const int16_t* vector = seeds.vectors + 2 * (row * seeds.columns + column)
    return clipped_vector(vector[0] * (1 << QUARTER_SAMPLE_BITS), vector[1] * (1 << QUARTER_SAMPLE_BITS))


cdef Vector diamond_search(
    const Refinement* refinement, int reference, const Vector* starts, int count
) noexcept nogil:
    """Walk downhill from the best start. If that goes nowhere, the start keeps its fraction."""
    cdef DiamondSearch diamond = DiamondSearch(refinement, reference, 0, 0, NEVER)
    cdef Vector best = starts[0]
    cdef int xs[MOST_STARTS]
    cdef int ys[MOST_STARTS]
    cdef int i, k, x, y, side, skipped, way_back = -1
    cdef bint seen
    for i in range(count):
        xs[i], ys[i] = round_symmetric(starts[i].x, VECTOR_BITS), round_symmetric(starts[i].y, VECTOR_BITS)
        seen = False
        for k in range(i):
            seen |= xs[k] == xs[i] and ys[k] == ys[i]
        if not seen and visit(&diamond, xs[i], ys[i]):
            best = starts[i]
    for _ in range(LONGEST_WALK):
        x, y, skipped = diamond.x, diamond.y, way_back
        for side in range(4):  # right, left, down, up
            if side == skipped:
                continue
            if visit(&diamond, x + (side == 0) - (side == 1), y + (side == 2) - (side == 3)):
                way_back = side ^ 1
        if x == diamond.x and y == diamond.y:
            break
        best = clipped_vector(diamond.x * WHOLE_SAMPLE, diamond.y * WHOLE_SAMPLE)
    return best


cdef void find_uni_motion(Refinement* refinement, Node* node, int reference, int bits) noexcept nogil:
    """Leave the best vector to a reference, and its cost, in the node's hints."""
    cdef Vector starts[MOST_STARTS]
    cdef const Search* search = refinement.search
    cdef Hints* hints = &node.hints
    cdef int count = 3
    starts[0] = refinement.predictors[reference][0].vector
    starts[1] = refinement.predictors[reference][1].vector
    starts[2] = seed_of(search.task, &node.area, reference)
    if hints.has_vectors and hints.costs[reference] < NEVER:
        starts[count] = hints.vectors[reference]
        count += 1
    if reference and hints.costs[0] < NEVER:
        starts[count] = scaled_vector(hints.vectors[0], search.picture.scales[0][reference])
        count += 1
    cdef Vector found = diamond_search(refinement, reference, starts, count)
    cdef Motion motion = uni_motion(reference, rounded_vector(found, bits))
    start_from(refinement, &motion)
    refine_vector(refinement, 0, bits)
    hints.vectors[reference], hints.costs[reference] = refinement.motion.vectors[0], refinement.cost


cdef Motion bi_motion(const Motion* a, const Motion* b) noexcept nogil:
    """Two uni-predictions as one, with the references in order."""
    if a.references[0] > b.references[0]:
        a, b = b, a
    cdef Motion motion = a[0]
    motion.references[1], motion.vectors[1], motion.affine[1] = b.references[0], b.vectors[0], b.affine[0]
    return motion


cdef void find_bi_motion(Refinement* refinement, const Node* node, int first, int bits) noexcept nogil:
    """Give the best reference its best partner, and refine the two in turn."""
    cdef Motion other, motion, one = uni_motion(first, node.hints.vectors[first])
    cdef Motion best = bi_motion(&one, &one)
    cdef float cost, least = NEVER
    cdef int reference, slot
    for reference in range(refinement.search.picture.reference_count):
        if node.hints.costs[reference] < NEVER and reference != first:
            other = uni_motion(reference, node.hints.vectors[reference])
            motion = bi_motion(&one, &other)
            cost = rough_error(refinement.search, node, &motion) + motion_bits(refinement, &motion)
            if cost < least:
                best, least = motion, cost
    motion = node.candidates[0]
    if is_bi(&motion) and not is_affine(&motion) and refinement.search.effort.exact:
        for slot in range(2):
            motion.vectors[slot] = rounded_vector(motion.vectors[slot], bits)
        if rough_error(refinement.search, node, &motion) + motion_bits(refinement, &motion) < least:
            best = motion
    start_from(refinement, &best)
    cdef int partner = 1 if best.references[0] == first else 0
    refine_vector(refinement, partner, bits)
    if refinement.search.effort.exact:
        refine_vector(refinement, 1 - partner, bits)


cdef inline int nearer_predictor(const Predictor* predictors, Vector vector, int bits) noexcept nogil:
    cdef int costs[2]
    cdef int i
    for i in range(2):
        costs[i] = number_bits((vector.x >> bits) - round_symmetric(predictors[i].vector.x, bits))
        costs[i] += number_bits((vector.y >> bits) - round_symmetric(predictors[i].vector.y, bits))
    return 1 if costs[1] < costs[0] else 0


cdef float choose_amvp_syntax(const Refinement* refinement, CodingUnit* cu) noexcept nogil:
    """Choose the precision and the predictors that send the CU's motion, and return its bits."""
    cdef const CurrentPicture* picture = refinement.search.picture
    cdef int precision, bits, slot, set_bits = 0
    cdef float cost, least = NEVER
    cdef CodingUnit trial = cu[0]
    for slot in range(2):
        set_bits |= cu.motion.vectors[slot].x | cu.motion.vectors[slot].y
    for precision in range(precision_count(picture)):
        bits = precision_bits(picture, precision)
        if set_bits & ((1 << bits) - 1):  # too coarse for these vectors
            continue
        if precision == EIGHTH_SAMPLE_PRECISION and least < NEVER:  # finer than they need
            continue
        for slot in range(slot_count(&cu.motion)):
            trial.predictors[slot] = nearer_predictor(
                refinement.predictors[cu.motion.references[slot]], cu.motion.vectors[slot], bits
            )
        trial.precision = precision
        cost = prediction_bits(refinement.search, refinement.node, &trial)
        if cost < least:
            cu[0], least = trial, cost
    return least


cdef float list_motion(
    const Refinement* refinement, Shortlist* shortlist, const Motion* motion, float error
) noexcept nogil:
    """Add a motion that is to be sent to the shortlist, and return its rough cost."""
    cdef CodingUnit cu = blank_cu(refinement.node, INTER, AMVP)
    cu.motion = motion[0]
    cdef float cost = error + choose_amvp_syntax(refinement, &cu)
    add_to_shortlist(shortlist, &cu, cost)
    return cost


cdef void list_refined(const Refinement* refinement, Shortlist* shortlist) noexcept nogil:
    cdef const Motion* motion = &refinement.motion
    list_motion(refinement, shortlist, motion, refinement.cost - motion_bits(refinement, motion))


cdef void list_coarser(
    Refinement* refinement, Shortlist* shortlist, const Motion* motion, int usual_bits
) noexcept nogil:
    """Half or whole samples may save more bits than they lose."""
    cdef Motion coarse, tried = motion[0]
    cdef int bits, slot
    cdef float error
    for bits in range(usual_bits + 1, VECTOR_BITS + 1):
        coarse = motion[0]
        for slot in range(2):
            coarse.vectors[slot] = rounded_vector(motion.vectors[slot], bits)
        if not same_motion(&coarse, &tried):
            error = rough_error(refinement.search, refinement.node, &coarse)
            list_motion(refinement, shortlist, &coarse, error)
        tried = coarse


cdef void rank_vectors(Search* search, Node* node, Shortlist* shortlist) noexcept nogil:
    cdef Refinement refinement
    cdef int finest = search.picture.header.finest_vector_bits, bits = max(finest, <int>QUARTER_SAMPLE_BITS)
    cdef int reference, slot, first = 0
    cdef float* costs = node.hints.costs
    cdef float close = min(costs[0], costs[1], costs[2], costs[3]) * CLOSE_VECTOR
    open_refinement(&refinement, search, node)
    for reference in range(search.picture.reference_count):
        # A further reference is searched only where it served this node's parent.
        if reference < ALWAYS_SEARCHED or not node.hints.has_vectors or costs[reference] <= close:
            find_uni_motion(&refinement, node, reference, bits)
            if costs[reference] < costs[first]:
                first = reference
        else:
            costs[reference] = NEVER
    node.hints.has_vectors = True
    cdef Motion best = uni_motion(first, node.hints.vectors[first])
    cdef float error = costs[first] - motion_bits(&refinement, &best)
    if list_motion(&refinement, shortlist, &best, error) > node.least_rough_cost * HOPELESS_VECTOR:
        return
    find_bi_motion(&refinement, node, first, bits)
    list_refined(&refinement, shortlist)
    if refinement.cost < costs[first]:
        best = refinement.motion
    if shortlist.costs[0] > node.least_rough_cost * CLOSE_VECTOR:
        return
    if finest < bits:
        if not is_bi(&best):
            start_from(&refinement, &best)
        for slot in range(slot_count(&best)):
            refine_vector(&refinement, slot, finest)
        if not same_motion(&best, &refinement.motion):
            list_refined(&refinement, shortlist)
    if search.effort.exact:
        list_coarser(&refinement, shortlist, &best, bits)
