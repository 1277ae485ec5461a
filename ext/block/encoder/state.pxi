"""What the encoder's search works with.

The search is rate-distortion optimisation (RDO; Sullivan and Wiegand, 1998). The field writes its cost as
D + lambda * R. Ours is that divided by lambda, so every cost is in bits: the rate, plus the squared error
times `inverse_lambda`. Blocks with different lambdas then simply add up.
"""

cdef enum:
    COEFFICIENT_SCRATCH = MAX_CODED_SIDE * STRIDE  # the samples that hold a block's coefficients
    SHORTLIST_LENGTH = 8
    TREE_DEPTHS = 7  # from 64x64 to 8x8 by halves
    LAMBDA_BLOCK = 16  # the side of the blocks that each have a lambda

cdef extern from *:
    const float NEVER "1e30f"  # a cost


cdef struct Effort:
    int candidates  # merge candidates to measure
    int inter_trials, intra_trials  # predictions that get a full trial
    int transform_trials  # intra modes that are tried in every transform
    int refinement_steps  # of each vector
    int binary_depth  # splits in two, one below another
    bint path_contexts  # whether the levels that may be kept are priced in their true contexts
    bint exact  # whether trials are quantised or only estimated, and the steps that gain least are taken
    float log_min_gain  # log2 of the least gain, in bits per microsecond, that makes a step worth its time
    float motion_bonus  # what is taken off that for the search of vectors, and against the early skip
    bint shortcuts  # fewer chroma modes and transforms, and no residual for a node that is sure to split
    int frequencies  # that a transform finds, each way: 16 or 32
    bint residual  # whether there may be one


cdef struct Seeds:
    # The motion stage's field for one reference, in quarter samples. Without one, `vectors` is null.
    const int16_t* vectors
    int columns, rows, block


cdef struct SearchTask:
    # What every row of one picture's search is given.
    const CurrentPicture* picture
    Plane source[3]
    const Input* inputs  # null once `source` is whole; until then, each row of CTUs imports its own lines
    Effort effort
    bint has_alf
    const Plane* alf_guide
    uint8_t* still_ctus  # skipped at once, and so left out of ALF: their references have been through it
    Seeds seeds[MAX_REFERENCES]
    const float* inverse_lambdas  # per LAMBDA_BLOCK
    int lambda_columns
    float picture_inverse_lambda  # that of the picture's own quantiser
    float chroma_weight
    const SideLimits* limits  # per cell, or null
    const Floor* floor  # or null
    const Decisions* earlier_rows  # an earlier trial's, to replay; or null
    const CopyMatches* copies  # per cell, if the picture uses IBC
    const Network* advisor
    Observer* observer  # null, unless the advisor is being trained


cdef void import_lines(const SearchTask* task, int planes, int top, int bottom) noexcept nogil:
    """Of the source's first so many planes, unless it is whole. The lines are luma's."""
    cdef const Plane* plane
    cdef int i
    for i in range(planes if task.inputs else 0):
        plane = &task.source[i]
        import_rows(plane, task.inputs + i, top >> plane.shift_y, min(bottom >> plane.shift_y, plane.h))


cdef struct Hints:
    # What the search of a node found, for the searches of its children.
    Vector vectors[MAX_REFERENCES]
    float costs[MAX_REFERENCES]  # NEVER for a reference that was not searched
    float cost_per_sample
    float error_shares[4]  # by quarter
    bint has_vectors, intra, sends_motion, affine
    float slack
    # Of the child that is next:
    float allowance  # about what it may cost, if its split is to win; or NEVER
    bint last_part


cdef struct Visit:
    # What the search of an area found. Other orders of splits lead to the same area again.
    int ctu  # the value of Search.ctus_searched at the time
    CodingUnit cu
    Hints hints


cdef struct Node:
    # The node of the partition tree that is being decided.
    Area area
    int qp
    float inverse_lambdas[3]  # by plane
    float bits_per_satd
    const sample* source[3]
    Motion candidates[MERGE_CANDIDATES]
    float candidate_errors[MERGE_CANDIDATES]  # the rough cost of each one's error, or NEVER
    Hints hints
    CodingUnit without_residual  # the best such prediction
    float cost_without_residual
    float least_rough_cost
    float allowance
    bint is_still  # a skip is so good that nothing else is tried
    Advice advice


cdef struct ModeTrial:
    # One way to code a node as a CU.
    CodingUnit cu
    float cost
    float error  # the cost of the prediction's error
    float luma_change  # in the cost, by the luma residual
    float chroma_cost
    float estimate  # the cost before the levels were settled
    bint transformed[TRANSFORM_BLOCKS]
    sample prediction[3][SCRATCH]
    sample coefficients[TRANSFORM_BLOCKS][COEFFICIENT_SCRATCH]
    int16_t levels[TRANSFORM_BLOCKS * MAX_BLOCK_LEVELS]


cdef struct Shortlist:
    # Predictions in rising order of their rough cost.
    CodingUnit cus[SHORTLIST_LENGTH]
    float costs[SHORTLIST_LENGTH]
    int count


cdef struct SavedCoding:
    # The best way so far to code a node, while another is tried.
    sample samples[3][SCRATCH]
    CodingUnit cus[CTU_CUS]
    int16_t levels[CTU_LEVELS]
    uint8_t splits[CTU_NODES]
    int split_count, cu_count, level_count


cdef struct Search:
    # One thread's workspace.
    const SearchTask* task
    const CurrentPicture* picture
    Effort effort
    SymbolCoder coder
    Decisions* store
    int ctus_searched
    Decisions* replay  # those that are being replayed, or null
    Decisions* earlier_row
    const CodingUnit* earlier_cu  # the CU that is being replayed, or null
    Observer* observer
    int mending  # a bit for each LAMBDA_BLOCK of the CTU that the floor has just raised
    ModeTrial* best
    ModeTrial* next
    ModeTrial trials[2]
    Probability* probabilities  # the row's
    RateTables* rates  # the row's if its probabilities adapt, else those below
    RateTables fixed_rates
    SatdEntry satd_cache[SATD_ENTRIES]
    SavedCoding saved[TREE_DEPTHS]
    Visit visits[NODE_PLACES][NODE_PLACES]
    NodeChoices choices[NODE_PLACES][NODE_PLACES]  # within the task's limits, for the present CTU


cdef inline float take_bits(Search* search) noexcept nogil:
    """The bits priced since the last call."""
    cdef float bits = search.coder.bits
    search.coder.bits = 0
    return bits


cdef inline float prediction_bits(Search* search, const Node* node, CodingUnit* cu) noexcept nogil:
    code_prediction(&search.coder, search.picture, cu, node.candidates)
    return take_bits(search)


cdef inline float prediction_error(
    const Search* search, const Node* node, const ModeTrial* trial, int plane
) noexcept nogil:
    """The cost of the error that one plane's prediction leaves."""
    cdef const Plane* source = &search.task.source[plane]
    return node.inverse_lambdas[plane] * kernels.sse(
        node.source[plane], source.stride, trial.prediction[plane], STRIDE, node.area.w >> source.shift_x,
        node.area.h >> source.shift_y,
    )


cdef inline CodingUnit blank_cu(const Node* node, int kind, int inter_mode) noexcept nogil:
    cdef CodingUnit cu
    memset(&cu, 0, sizeof(CodingUnit))
    cu.area, cu.qp, cu.kind, cu.inter_mode = node.area, node.qp, kind, inter_mode
    return cu


cdef inline float least_chroma_cost(const Search* search) noexcept nogil:
    """Another trial's chroma is unlikely to cost much less than the best one's."""
    return search.best.chroma_cost * <float>0.85


cdef inline void keep_if_better(Search* search) noexcept nogil:
    """Make the next trial the best one, if it is."""
    if search.next.cost < search.best.cost:
        search.best, search.next = search.next, search.best


cdef inline void add_to_shortlist(Shortlist* shortlist, const CodingUnit* cu, float cost) noexcept nogil:
    cdef int place = min(shortlist.count, SHORTLIST_LENGTH - 1)
    if shortlist.count == SHORTLIST_LENGTH and cost >= shortlist.costs[place]:
        return
    shortlist.count = place + 1
    while place and cost < shortlist.costs[place - 1]:
        shortlist.cus[place] = shortlist.cus[place - 1]
        shortlist.costs[place] = shortlist.costs[place - 1]
        place -= 1
    shortlist.cus[place], shortlist.costs[place] = cu[0], cost
