"""What the advisor is told about a node: its surroundings, and what is wrong with its best coding so far."""


cdef struct GradientSums:
    # Of products of the source's gradients (x, y) and the prediction's error (e).
    float xx, xy, yy, xe, ye


cdef inline float log_scale(float bits) noexcept nogil:
    """About log2(1 + bits) / 4, read off the float's own exponent, so that it is the same everywhere."""
    cdef float value = 1 + max(bits, <float>0)
    cdef int fraction_bits = 23, bias = 127
    return ((<int*>&value)[0] - (bias << fraction_bits)) * <float>(0.25 / (1 << fraction_bits))


cdef inline float signed_log_scale(float bits) noexcept nogil:
    return log_scale(bits) - log_scale(-bits)


cdef inline float vector_gap(Vector a, Vector b) noexcept nogil:
    return log_scale((magnitude(a.x - b.x) + magnitude(a.y - b.y)) >> QUARTER_SAMPLE_BITS)


cdef void describe_references(const Search* search, Node* node) noexcept nogil:
    cdef Features* features = &node.advice.features
    cdef const Area* area = &node.area
    cdef Area first = part_of(area, QUAD_SPLIT, 0), last = part_of(area, QUAD_SPLIT, 3)
    cdef const Cell* centre = search.picture.references[0].cells + last.y // CELL * search.picture.columns
    centre += last.x // CELL
    features.reference_depth = (centre.log_w + centre.log_h - log2_of(area.w * area.h)) * 0.25
    features.seed_spread = vector_gap(seed_of(search.task, &first, 0), seed_of(search.task, &last, 0))


cdef inline int sends_motion(const Cell* cell) noexcept nogil:
    return cell.kind == INTER and cell.inter_mode == AMVP


cdef void describe_node(const Search* search, Node* node) noexcept nogil:
    cdef const Area* area = &node.area
    cdef const Cell* left = cell_left(search.picture, area)
    cdef const Cell* above = cell_above(search.picture, area)
    cdef const int* distances = search.picture.decoded.distances
    cdef int log_w = log2_of(area.w), log_h = log2_of(area.h)
    cdef Features* features = &node.advice.features
    memset(features, 0, sizeof(Features))
    features.size = size_class(area) * 0.25
    features.aspect = (log_w - log_h) * 0.5
    features.binary_depth = area.binary_depth * 0.5
    features.key_frame = distances[0] == 0
    features.reference_distance = log_scale(magnitude(distances[0]))
    features.future_reference = distances[1] < 0
    features.left_height = (left.log_h - log_h) * 0.5
    features.above_width = (above.log_w - log_w) * 0.5
    features.neighbour_depth = (left.log_w + above.log_h - log_w - log_h) * 0.25
    features.skipped_neighbours = ((left.kind == SKIP) + (above.kind == SKIP)) * 0.5
    features.intra_neighbours = ((left.kind == INTRA) + (above.kind == INTRA)) * 0.5
    features.amvp_neighbours = (sends_motion(left) + sends_motion(above)) * 0.5
    features.affine_neighbour = is_affine(&left.motion) or is_affine(&above.motion)
    features.parent_intra = node.hints.intra
    features.parent_cost = log_scale(node.hints.cost_per_sample * area.w * area.h)
    features.min_gain = 1 + search.effort.log_min_gain / 4
    features.parent_has_vectors = node.hints.has_vectors
    features.inverse_lambda = log_scale(node.inverse_lambdas[0] * 1024)
    features.parent_sends_motion, features.parent_affine = node.hints.sends_motion, node.hints.affine
    features.parent_slack, features.last_part = node.hints.slack, node.hints.last_part
    if search.picture.reference_count:
        describe_references(search, node)


cdef void describe_merges(Node* node, const float[][4] errors, int count) noexcept nogil:
    """What each split would gain if its parts could choose among the candidates, given those by quarter."""
    cdef float[4] quarters = [NEVER, NEVER, NEVER, NEVER]
    cdef float upper = NEVER, lower = NEVER, left = NEVER, right = NEVER, whole = NEVER
    cdef Features* features = &node.advice.features
    cdef const float* e
    cdef int i, k
    if not count:
        return
    for i in range(count):
        e = errors[i]
        for k in range(4):
            quarters[k] = min(quarters[k], e[k])
        upper, lower = min(upper, e[0] + e[1]), min(lower, e[2] + e[3])
        left, right = min(left, e[0] + e[2]), min(right, e[1] + e[3])
        whole = min(whole, e[0] + e[1] + e[2] + e[3])
    features.merge_gain_quad = log_scale(whole - quarters[0] - quarters[1] - quarters[2] - quarters[3])
    features.merge_gain_horizontal = log_scale(whole - upper - lower)
    features.merge_gain_vertical = log_scale(whole - left - right)


cdef inline GradientSums joined(GradientSums a, GradientSums b) noexcept nogil:
    return GradientSums(a.xx + b.xx, a.xy + b.xy, a.yy + b.yy, a.xe + b.xe, a.ye + b.ye)


cdef inline float shift_gain(GradientSums s) noexcept nogil:
    """The squared error that the best small shift of the prediction would take away."""
    cdef float damping = 1 + (s.xx + s.yy) * <float>NEWTON_DAMPING, xx = s.xx + damping, yy = s.yy + damping
    return (yy * s.xe * s.xe + xx * s.ye * s.ye - 2 * s.xy * s.xe * s.ye) / (xx * yy - s.xy * s.xy)


cdef void describe_prediction(const Search* search, Node* node) noexcept nogil:
    cdef const ModeTrial* best = search.best
    cdef Features* features = &node.advice.features
    cdef int stride = search.task.source[0].stride, w = node.area.w // 2, h = node.area.h // 2, i
    cdef int64_t sums[6]
    cdef GradientSums q[4]  # by quarter
    cdef float e[4]  # the cost of each quarter's error
    cdef float weight = node.inverse_lambdas[0]
    cdef const sample* source
    cdef const sample* prediction
    for i in range(4):
        source = node.source[0] + (i >> 1) * h * stride + (i & 1) * w
        prediction = &best.prediction[0][(i >> 1) * h * STRIDE + (i & 1) * w]
        kernels.gradients(sums, source, stride, prediction, w, h)
        q[i] = GradientSums(sums[0], sums[1], sums[2], sums[3], sums[4])
        e[i] = weight * sums[5]
    cdef GradientSums upper = joined(q[0], q[1]), lower = joined(q[2], q[3]), whole = joined(upper, lower)
    cdef GradientSums left = joined(q[0], q[2]), right = joined(q[1], q[3])
    cdef float gain = shift_gain(whole), error = e[0] + e[1] + e[2] + e[3]
    cdef float quad_gain = shift_gain(q[0]) + shift_gain(q[1]) + shift_gain(q[2]) + shift_gain(q[3])
    node.advice.luma_error = error
    for i in range(4):
        node.hints.error_shares[i] = (e[i] + 1) / (error + 4)
    features.luma_error = log_scale(error)
    features.is_bi = is_bi(&best.cu.motion)
    features.is_affine = is_affine(&best.cu.motion)
    if best.cu.kind != INTRA:
        features.seed_gap = vector_gap(
            best.cu.motion.vectors[0], seed_of(search.task, &node.area, best.cu.motion.references[0])
        )
    elif FIRST_ANGULAR <= best.cu.modes[0] < INTRA_MODES:
        features.mode_slant = 1 - magnitude((best.cu.modes[0] - VERTICAL + 96) % 64 - 32) / <float>16
    features.gradient_x = log_scale(weight * whole.xx)
    features.gradient_y = log_scale(weight * whole.yy)
    features.shift_gain = log_scale(weight * gain)
    features.shift_gain_quad = log_scale(weight * (quad_gain - gain))
    features.shift_gain_horizontal = log_scale(weight * (shift_gain(upper) + shift_gain(lower) - gain))
    features.shift_gain_vertical = log_scale(weight * (shift_gain(left) + shift_gain(right) - gain))
    features.error_tilt_down = abs(e[0] + e[1] - e[2] - e[3]) / (1 + error)
    features.error_tilt_across = abs(e[0] + e[2] - e[1] - e[3]) / (1 + error)
    features.error_peak = 2 * max(max(e[0], e[1]), max(e[2], e[3])) / (1 + error)


cdef void describe_costs(const Search* search, Node* node) noexcept nogil:
    cdef const ModeTrial* best = search.best
    cdef Features* features = &node.advice.features
    features.cost = log_scale(best.cost)
    features.slack = signed_log_scale(min(node.allowance - best.cost, best.cost))
    features.relative_slack = 4 * min(max(node.allowance / (best.cost + 1) - 1, <float>-0.5), <float>0.5)
    features.residual_gain = log_scale(-best.luma_change)
    features.chroma_cost = log_scale(best.chroma_cost)
    features.side_bits = log_scale(best.cost - node.advice.luma_error - best.luma_change - best.chroma_cost)
    features.is_skip = best.cu.kind == SKIP
    features.is_intra = best.cu.kind == INTRA
    features.level_count = log_scale(best.cu.levels[0].count)
