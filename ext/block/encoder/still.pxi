"""Telling cheaply where a prediction leaves nothing to gain, so that a transform or a whole search is spared.

On a fixed camera this settles most CTUs, for the price of one prediction. The field calls it early skip.
"""

cdef enum:
    SMALLEST_STILL = 32  # the side of a node
    SMALLEST_SPREAD = 16  # the width of a plane's block whose errors can be measured by cell

cdef float THIN_CELL_BITS = 6  # a cell whose error costs less has no coefficient worth coding
cdef float LEAST_CODED_SPREAD = 25  # bits, crowded or in the means, below which a transform finds nothing
cdef float SEARCH_MICROSECONDS = 0.015  # for each sample of a node, with all that its parts would take
cdef float WON_OF_ERROR = 0.025, WON_OF_CROWDED = 1, WON_OF_MEANS = 0.4  # the parts that a search saves


cdef struct Spread:
    # The cost of a plane's error, and how much of it could be won back. What is spread thin could not.
    float error
    float crowded  # above THIN_CELL_BITS in each cell
    float in_means  # of the cells


cdef Spread measure_spread(
    const Search* search, const Node* node, const ModeTrial* trial, int plane
) noexcept nogil:
    cdef int32_t energies[CTU_CUS]
    cdef int32_t sums[CTU_CUS]
    cdef const Plane* source = &search.task.source[plane]
    cdef int i, w = node.area.w >> source.shift_x, h = node.area.h >> source.shift_y
    cdef uint32_t energy = 0, crowded = 0, in_means = 0  # 64x64 errors of 10 bits just fit
    cdef float weight = node.inverse_lambdas[plane]
    cdef int thin = <int>min(THIN_CELL_BITS / weight, INT32_MAX // 2)
    kernels.cell_errors(energies, sums, node.source[plane], source.stride, trial.prediction[plane], w, h)
    for i in range(w * h // (CELL * CELL)):
        energy += energies[i]
        crowded += max(energies[i] - thin, 0)
        in_means += <int16_t>(sums[i] >> CELL_BITS) * <int16_t>(sums[i] >> CELL_BITS)
    return Spread(weight * energy, weight * crowded, weight * in_means)


cdef float predict_plane(
    Search* search, const Node* node, ModeTrial* trial, int plane, bint* may_have_levels
) noexcept nogil:
    """Predict one plane, and return the cost of its error."""
    cdef const Plane* source = &search.task.source[plane]
    cdef int shorter_side = min(node.area.w >> source.shift_x, node.area.h >> source.shift_y)
    cdef Spread spread
    predict_inter(trial.prediction[plane], STRIDE, search.picture, &trial.cu, plane)
    if search.effort.exact or shorter_side < SMALLEST_SPREAD:
        spread.error = prediction_error(search, node, trial, plane)
        may_have_levels[0] = spread.error > LEAST_CODED_ERROR
    else:
        spread = measure_spread(search, node, trial, plane)
        may_have_levels[0] = spread.crowded + spread.in_means > LEAST_CODED_SPREAD
    return spread.error


cdef inline bint is_large_skip(const Cell* cell) noexcept nogil:
    return cell.kind == SKIP and 1 << min(cell.log_w, cell.log_h) >= SMALLEST_STILL


cdef bint skip_if_still(Search* search, Node* node) noexcept nogil:
    """Skip with the first merge candidate, if a search could not gain enough for its time. True if so."""
    cdef const CurrentPicture* picture = search.picture
    cdef const Area* area = &node.area
    cdef ModeTrial* trial = search.next
    cdef Spread spread
    cdef int plane
    if min(area.w, area.h) < SMALLEST_STILL or search.effort.exact:
        return False
    if not is_large_skip(cell_left(picture, area)) and not is_large_skip(cell_above(picture, area)):
        return False
    cdef float min_gain = exp2f(search.effort.log_min_gain - search.effort.motion_bonus)
    cdef float allowed = SEARCH_MICROSECONDS * area.w * area.h * min_gain
    trial.cu, trial.error = blank_cu(node, SKIP, MERGE), 0
    merge_candidates(search.picture, area, &trial.cu.motion, 1)
    for plane in range(search.picture.plane_count):
        predict_inter(trial.prediction[plane], STRIDE, search.picture, &trial.cu, plane)
        spread = measure_spread(search, node, trial, plane)
        trial.error += spread.error
        allowed -= WON_OF_ERROR * spread.error + WON_OF_CROWDED * spread.crowded
        allowed -= WON_OF_MEANS * spread.in_means
        if allowed < 0:
            if not is_affine(&trial.cu.motion):
                measure_satd(search, node, &trial.cu.motion, trial.prediction[0])  # for the ranking to find
            return False
    trial.cost = trial.error + prediction_bits(search, node, &trial.cu)
    keep_if_better(search)
    node.is_still = True
    if area.w * area.h == CTU_SIZE * CTU_SIZE:
        search.task.still_ctus[area.y // CTU_SIZE * picture.ctu_columns + area.x // CTU_SIZE] = True
    return True
