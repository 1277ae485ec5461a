"""Which steps of a node's search are worth their time.

Most of an encoder's speed comes from not trying things. A small network judges whether a step will gain
enough bits per microsecond, and the preset's `min_gain` says what is enough. The judgement never looks at a
clock. libaom prunes with small networks too, each for its own decision; ours is one network for all steps.

`tools/train.py advisor` makes the weights.
"""

cdef float FORCED = 100  # the promise of a step that the observer wants to see
cdef float WIDEST_MARGIN = 0.25
cdef float LOG_GAIN_AT_ONE_BIT = -6.5


cdef void open_advice(Search* search, Node* node) noexcept nogil:
    cdef Observer* observer = search.observer
    describe_node(search, node)
    node.advice.costs_changed = node.advice.prediction_changed = True
    node.advice.observed = observer != NULL and observer.open_node(observer, node.area.w * node.area.h)


cdef inline void add_feature(float* hidden, const float* weights, float value) noexcept nogil:
    cdef int k
    for k in range(HIDDEN):
        hidden[k] += value * weights[k]


cdef void update_hidden_layer(const Search* search, Node* node) noexcept nogil:
    cdef const Network* network = search.task.advisor
    cdef const float* features = <const float*>&node.advice.features
    if node.advice.prediction_changed:
        describe_prediction(search, node)
    describe_costs(search, node)
    kernels.hidden_layer(node.advice.hidden, network.first[0], features, FEATURES)
    node.advice.costs_changed = node.advice.prediction_changed = False


cdef inline void raise_feature(
    const Search* search, Advice* advice, float* feature, float change
) noexcept nogil:
    """Change one of the features, and the hidden layer with it."""
    feature[0] += change
    add_feature(advice.hidden, search.task.advisor.first[feature - <float*>&advice.features], change)


cdef inline float least_split_gain(const Node* node) noexcept nogil:
    """Whatever the network says, a node that costs many bits a sample is split: it has seen few such."""
    cdef float log_bits_per_sample = 4 * node.advice.features.cost - log2_of(node.area.w * node.area.h)
    return LOG_GAIN_AT_ONE_BIT + 2 * log_bits_per_sample if log_bits_per_sample > 0 else -NEVER


cdef float promise(Search* search, Node* node, int step) noexcept nogil:
    """Positive if the step is worth taking; the more so, the larger."""
    cdef const float* weights = search.task.advisor.second[step]
    cdef float[4] sums = [0, 0, 0, 0]
    cdef int i, k
    if node.advice.costs_changed:
        update_hidden_layer(search, node)
    if node.advice.observed and search.observer.forces(search.observer, step):
        return FORCED
    for i in range(HIDDEN // 4):
        for k in range(4):
            sums[k] += weights[4 * i + k] * max(node.advice.hidden[4 * i + k], <float>0)
    cdef float log_gain = weights[HIDDEN] + sums[0] + sums[1] + sums[2] + sums[3]
    if TRY_QUAD_SPLIT <= step <= TRY_VERTICAL_SPLIT:
        log_gain = max(log_gain, least_split_gain(node))
    if step == TRY_VECTORS:
        log_gain += search.effort.motion_bonus
    return log_gain - search.effort.log_min_gain


cdef inline void begin_step(Search* search, Node* node, int step) noexcept nogil:
    if search.observer:
        search.observer.begin_step(search.observer, step, &node.advice.features, search.effort.log_min_gain)


cdef void end_step(Search* search, Node* node, int step, float gain) noexcept nogil:
    cdef Advice* advice = &node.advice
    cdef float change
    if search.observer:
        search.observer.end_step(search.observer, step, gain)
    raise_feature(search, advice, &advice.features.steps_taken[step], 1)
    if gain <= 0:
        return
    if step < TRY_QUAD_SPLIT:
        advice.costs_changed = True
        advice.prediction_changed |= step != TRY_MTS and step != TRY_TRANSFORM_SPLIT
    else:
        change = max(log_scale(gain) - advice.features.split_gain, <float>0)
        raise_feature(search, advice, &advice.features.split_gain, change)


cdef void note_split_margin(Search* search, Node* node, int split, float whole, float cost) noexcept nogil:
    if split <= VERTICAL_SPLIT:
        raise_feature(
            search, &node.advice, &node.advice.features.split_margins[split - QUAD_SPLIT],
            4 * min(max((whole - cost) / (whole + 1), -WIDEST_MARGIN), WIDEST_MARGIN),
        )


cdef inline void close_advice(Search* search, float whole, float split) noexcept nogil:
    if search.observer:
        search.observer.close_node(search.observer, whole, split)
