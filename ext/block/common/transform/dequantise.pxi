"""From levels back to samples, by dependent quantisation.

Two quantisers take turns: one has the even multiples of the step, the other zero and the odd ones. The
parities of the levels coded so far choose between them, so the encoder can steer toward the closer one.

This is trellis-coded quantisation (Marcellin and Fischer, 1990), as in H.266 (Schwarz and others, 2021), but
with eight states rather than four, and always on.
"""

cdef enum:
    STEP_BITS = 8  # of fraction in a quantiser step
    ZERO_CYCLE = 4  # so many zeros in a row bring each state back to itself
    QP_PER_OCTAVE = 6 * QP_STEPS
    JOINT_QP_OFFSET = QP_PER_OCTAVE // 2  # a residual that serves two planes has twice the worth

# 181 * 2^(i / 12). With the shifts below, a step is 0.56 of H.264's at the same qp: the two quantisers
# between them then leave about the same error.
cdef int[QP_PER_OCTAVE] QUANTISER_STEPS = [181, 192, 203, 215, 228, 242, 256, 271, 287, 304, 323, 342]


cdef inline int sample_step(int qp) noexcept nogil:
    """The quantiser's step in samples, with STEP_BITS of fraction."""
    return QUANTISER_STEPS[qp % QP_PER_OCTAVE] << (qp // QP_PER_OCTAVE + 1)


cdef inline int coefficient_step(const TransformBlock* block) noexcept nogil:
    """The same in units of the block's coefficients. `gain_bits` is -1 for the largest."""
    return (sample_step(block.qp) >> 1) << (gain_bits(block.w, block.h) + 1)


cdef inline int chroma_qp(const CurrentPicture* picture, int qp) noexcept nogil:
    return clip(qp + picture.header.chroma_qp_offset, 0, MAX_QP)


cdef inline int next_state(int state, int level) noexcept nogil:
    return NEXT_STATE[state][level & 1]


cdef void decode_residual(
    sample* residual, const Tables* tables, const TransformBlock* block, const Levels* coded,
    const int16_t* levels,
) noexcept nogil:
    cdef sample coefficients[MAX_CODED_SIDE * STRIDE]
    cdef const Scan* scan = scan_of(block.w, block.h)
    cdef int64_t step = coefficient_step(block)
    cdef int position, level, multiple, value, y, nonzero_mask, state = 0, last_x = 0, last_y = 0
    cdef int place = scan.places[coded.count - 1], last_diagonal = place // STRIDE + place % STRIDE
    cdef int transform_type = coded.transform_type, secondary_side = 0
    if is_secondary(transform_type):
        secondary_side = 4 if min(block.w, block.h) == 4 else 8
    for y in range(min(max(last_diagonal + 2, secondary_side), scan.h)):  # the transform reads rows in pairs
        memset(coefficients + y * STRIDE, 0, MAX_CODED_SIDE * sizeof(sample))
    cdef int64_t run
    cdef int end = coded.count, start
    while end:
        start = max(end - ZERO_CYCLE, 0)
        if end >= ZERO_CYCLE:
            memcpy(&run, levels + start, sizeof(run))
            if not run:  # four zeros change neither a coefficient nor the state
                end = start
                continue
        for position in range(end - 1, start - 1, -1):  # without a branch, as zeros come at random
            level, place, y = levels[position], scan.places[position], scan.rows[position]
            nonzero_mask = -(level != 0)
            multiple = (2 * magnitude(level) - (state & 1)) & nonzero_mask
            value = <int>min((multiple * step + (1 << STEP_BITS >> 1)) >> STEP_BITS, INT16_MAX)
            coefficients[place] = -value if level < 0 else value
            last_x = max(last_x, (place - y * STRIDE) & nonzero_mask)
            last_y = max(last_y, y & nonzero_mask)
            state = next_state(state, level)
        end = start
    if secondary_side:
        secondary_transform(coefficients, tables, block, transform_type, True)
        last_x, last_y = max(last_x, secondary_side - 1), max(last_y, secondary_side - 1)
        transform_type = PRIMARY_BOTH
    inverse_transform(
        residual, coefficients, tables, block.w, block.h, transform_type, (last_x | 1) + 1, (last_y | 1) + 1
    )
