"""Affine motion estimation: Newton's method again, on the six numbers of a vector and its gradient."""

cdef double LEAST_AFFINE_GAIN = 10  # bits; about what a gradient costs to send

cdef enum:
    STEEPEST_GRADIENT = 112  # a multiple of every step of a gradient
    LONGEST_AFFINE_MOVE = 2 << VECTOR_BITS  # of the vector, in one step
    # The unknowns: x, x by x, x by y, and then the same for y.
    TERMS = 3
    AFFINE_UNKNOWNS = 2 * TERMS


cdef double solve_affine(const Refinement* refinement, double* change) noexcept nogil:
    """Find the change in the unknowns, and return the squared error that it saves."""
    cdef Equations matrix
    cdef double terms[TERMS]
    cdef double damping
    cdef int64_t sums[6]
    cdef const Area* area = &refinement.node.area
    cdef int stride = refinement.search.task.source[0].stride, row, column, x, y, i, k
    memset(matrix, 0, sizeof(matrix))
    for row in range(area.h // CELL):
        for column in range(area.w // CELL):
            x, y = column * CELL, row * CELL
            kernels.gradients(
                sums, refinement.node.source[0] + y * stride + x, stride,
                refinement.prediction + y * STRIDE + x, CELL, CELL,
            )
            terms[0], terms[1], terms[2] = 1, x + (CELL - area.w) // 2, y + (CELL - area.h) // 2
            for i in range(TERMS):
                for k in range(TERMS):
                    matrix[i][k] += sums[0] * terms[i] * terms[k]
                    matrix[TERMS + i][k] += sums[1] * terms[i] * terms[k]
                    matrix[TERMS + i][TERMS + k] += sums[2] * terms[i] * terms[k]
                matrix[AFFINE_UNKNOWNS][i] += sums[3] * terms[i]
                matrix[AFFINE_UNKNOWNS][TERMS + i] += sums[4] * terms[i]
    for i in range(TERMS):
        damping = 1 + NEWTON_DAMPING * (matrix[i][i] + matrix[TERMS + i][TERMS + i])
        matrix[i][i] += damping
        matrix[TERMS + i][TERMS + i] += damping
    return least_squares(matrix, AFFINE_UNKNOWNS, change)


cdef inline double limited(double value, double limit) noexcept nogil:
    return min(max(value, -limit), limit)


cdef bint refine_affine(Refinement* refinement) noexcept nogil:
    """Improve a uni-prediction's vector and gradient together; true if anything changed."""
    cdef double change[MAX_EQUATIONS]
    cdef double scale = 2 << VECTOR_BITS, gradient  # the kernel's gradients span two samples
    cdef Motion motion
    cdef Vector moved
    cdef int k, size
    cdef bint changed = False
    for _ in range(refinement.search.effort.refinement_steps + 1):
        if solve_affine(refinement, change) * refinement.node.inverse_lambdas[0] < LEAST_AFFINE_GAIN:
            break
        motion = refinement.motion
        moved = clipped_vector(
            motion.vectors[0].x + <int>rint(limited(change[0] * scale, LONGEST_AFFINE_MOVE)),
            motion.vectors[0].y + <int>rint(limited(change[TERMS] * scale, LONGEST_AFFINE_MOVE)),
        )
        motion.vectors[0] = rounded_vector(moved, QUARTER_SAMPLE_BITS)
        for k in range(4):
            size = 1 << affine_step_bits(&refinement.node.area, k)
            gradient = motion.affine[0][k] + change[k // 2 * TERMS + 1 + k % 2] * scale * (1 << AFFINE_BITS)
            motion.affine[0][k] = <int>rint(limited(gradient, STEEPEST_GRADIENT) / size) * size
        if not try_change(refinement, &motion, 0):
            break
        changed = True
    return changed


cdef Motion affine_start(const Node* node, const Motion* motion, int slot) noexcept nogil:
    """One slot of a motion alone, rounded to what the syntax can send."""
    cdef Vector vector = rounded_vector(motion.vectors[slot], QUARTER_SAMPLE_BITS)
    cdef Motion alone = uni_motion(motion.references[slot], vector)
    cdef int k, bits, most
    for k in range(4):
        bits = affine_step_bits(&node.area, k)
        most = STEEPEST_GRADIENT >> bits
        alone.affine[0][k] = clip(round_symmetric(motion.affine[slot][k], bits), -most, most) * (1 << bits)
    return alone


cdef void rank_affine(Search* search, Node* node, Shortlist* shortlist) noexcept nogil:
    """Start from the best motion so far, each prediction alone first: in a mean, opposite errors cancel."""
    cdef Refinement refinement
    cdef const Motion* best = &search.best.cu.motion
    cdef Motion alone[2]
    cdef Motion both
    cdef int slot
    open_refinement(&refinement, search, node)
    for slot in range(slot_count(best)):
        alone[slot] = affine_start(node, best, slot)
        start_from(&refinement, alone + slot)
        if not refine_affine(&refinement) and slot == 0:
            return
        alone[slot] = refinement.motion
        list_refined(&refinement, shortlist)
    if is_bi(best):
        both = bi_motion(alone, alone + 1)
        start_from(&refinement, &both)
        list_refined(&refinement, shortlist)
