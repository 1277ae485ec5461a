"""Refining a motion between samples. Most encoders try the eight positions around; ours computes the best
one by Newton's method (ext/dsp/newton.pxi), and tries that alone.
"""

cdef enum:
    SPARE_SLOT = 2


cdef struct Refinement:
    # A motion under refinement, with its predictions, so that a change to one vector costs one fetch.
    Search* search
    const Node* node
    Predictor predictors[MAX_REFERENCES][2]
    Motion motion
    float cost
    sample* fine[3]  # of each slot, and a spare
    sample* prediction
    sample* spare_prediction
    sample room[5][SCRATCH]


cdef inline int number_bits(int value) noexcept nogil:
    """About what a signed number costs."""
    return 2 * floor_log2(2 * magnitude(value) + 1) + 1


cdef inline int mvd_bits(Vector predictor, int x, int y) noexcept nogil:
    return (
        number_bits(round_shift(x - predictor.x, QUARTER_SAMPLE_BITS))
        + number_bits(round_shift(y - predictor.y, QUARTER_SAMPLE_BITS))
    )


cdef inline int vector_bits(const Predictor* predictors, int x, int y) noexcept nogil:
    """About what a vector costs, in quarter samples from the nearer of its two predictors."""
    return min(mvd_bits(predictors[0].vector, x, y), mvd_bits(predictors[1].vector, x, y) + 1)


cdef float motion_bits(const Refinement* refinement, const Motion* motion) noexcept nogil:
    cdef int slot, k, change, bits = motion.references[0]
    cdef const Predictor* predictors
    for slot in range(slot_count(motion)):
        predictors = refinement.predictors[motion.references[slot]]
        bits += vector_bits(predictors, motion.vectors[slot].x, motion.vectors[slot].y)
        if is_affine(motion):
            for k in range(4):
                change = motion.affine[slot][k] - predictors[0].affine[k]
                bits += number_bits(change >> affine_step_bits(&refinement.node.area, k))
    return bits


cdef void open_refinement(Refinement* refinement, Search* search, const Node* node) noexcept nogil:
    cdef int i
    refinement.search, refinement.node = search, node
    for i in range(3):
        refinement.fine[i] = refinement.room[i]
    refinement.prediction, refinement.spare_prediction = refinement.room[3], refinement.room[4]
    for i in range(search.picture.reference_count):
        amvp_predictors(search.picture, node.candidates, i, refinement.predictors[i])


cdef inline float refined_cost(
    Refinement* refinement, const Motion* motion, sample* prediction, sample* first, sample* second
) noexcept nogil:
    cdef const Node* node = refinement.node
    kernels.average(prediction, STRIDE, first, second if is_bi(motion) else first, node.area.w, node.area.h)
    return measure_satd(refinement.search, node, motion, prediction) + motion_bits(refinement, motion)


cdef void start_from(Refinement* refinement, const Motion* motion) noexcept nogil:
    cdef sample** fine = refinement.fine
    cdef int slot
    refinement.motion = motion[0]
    for slot in range(slot_count(motion)):
        fetch_slot(fine[slot], refinement.search.picture, ROUGH_LUMA, &refinement.node.area, motion, slot)
    refinement.cost = refined_cost(refinement, motion, refinement.prediction, fine[0], fine[1])


cdef bint try_change(Refinement* refinement, const Motion* motion, int slot) noexcept nogil:
    """Take a motion that differs in one slot, if it is better."""
    cdef sample** fine = refinement.fine
    if same_motion(motion, &refinement.motion):
        return False
    fetch_slot(fine[SPARE_SLOT], refinement.search.picture, ROUGH_LUMA, &refinement.node.area, motion, slot)
    fine[slot], fine[SPARE_SLOT] = fine[SPARE_SLOT], fine[slot]
    cdef float cost = refined_cost(refinement, motion, refinement.spare_prediction, fine[0], fine[1])
    if cost >= refinement.cost:
        fine[slot], fine[SPARE_SLOT] = fine[SPARE_SLOT], fine[slot]
        return False
    refinement.motion, refinement.cost = motion[0], cost
    refinement.prediction, refinement.spare_prediction = refinement.spare_prediction, refinement.prediction
    return True


cdef void refine_vector(Refinement* refinement, int slot, int bits) noexcept nogil:
    """Improve one vector in steps of 1 << bits. One of two goes twice as far, as it has half the effect."""
    cdef const Node* node = refinement.node
    cdef int stride = refinement.search.task.source[0].stride
    cdef Motion motion
    cdef Vector shift, moved
    for _ in range(refinement.search.effort.refinement_steps):
        motion = refinement.motion
        shift = newton_shift(
            node.source[0], stride, refinement.prediction, node.area.w, node.area.h, slot_count(&motion)
        )
        moved = clipped_vector(motion.vectors[slot].x + shift.x, motion.vectors[slot].y + shift.y)
        motion.vectors[slot] = rounded_vector(moved, bits)
        if not try_change(refinement, &motion, slot):
            break
