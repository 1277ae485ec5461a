"""From levels back to samples, by dependent quantisation.

Two quantisers take turns: one has the even multiples of the step, the other zero and the odd ones. The
parities of the levels coded so far choose between them, so the encoder can steer toward the closer one.
"""

from libc.stdint cimport INT16_MAX, int64_t
from libc.string cimport memset

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport MAX_KEPT, MAX_QP, QP_STEPS, SCRATCH
from codec._ext.block.table cimport STRIDE, clip, magnitude, next_state
from codec._ext.block.transform cimport Scan, gain_bits, inverse, scan_of

# 181 * 2^(i / 12). With the shifts below, a step is 0.56 of H.264's at the same qp: the two quantisers
# between them then leave about the same error.
cdef int[6 * QP_STEPS] STEPS = [181, 192, 203, 215, 228, 242, 256, 271, 287, 304, 323, 342]


cdef int step_of(const Block* block) noexcept nogil:
    """In units of the block's coefficients, with STEP_BITS of fraction."""
    cdef int octave = block.qp // (6 * QP_STEPS)
    return STEPS[block.qp % (6 * QP_STEPS)] << (octave + gain_bits(block.w, block.h) + 1)


cdef int chroma_qp(const Scene* scene, int qp) noexcept nogil:
    return clip(qp + scene.frame.header.chroma_offset, 0, MAX_QP)


cdef void add_residual(
    sample* to, int stride, const Block* block, const Levels* coded, const int16_t* levels
) noexcept nogil:
    cdef sample coefficients[MAX_KEPT * 80]
    cdef sample residual[SCRATCH]
    cdef const Scan* scan = scan_of(block.w, block.h)
    cdef int64_t step = step_of(block)
    cdef int position, level, value, y, place = scan.places[coded.count - 1], state = 0
    cdef int reach = place // STRIDE + place % STRIDE + 1
    cdef int used_w = 0, used_h = 0
    for y in range(min(reach + 1, scan.h)):
        memset(coefficients + y * STRIDE, 0, MAX_KEPT * sizeof(sample))
    for position in range(coded.count - 1, -1, -1):  # without a branch, as zeros come at random
        level, place, y = levels[position], scan.places[position], scan.rows[position]
        value = max(2 * magnitude(level) - (state & 1), 0)
        value = <int>min((value * step + (1 << STEP_BITS >> 1)) >> STEP_BITS, INT16_MAX)
        coefficients[place] = -value if level < 0 else value
        used_w, used_h = max(used_w, (place - y * STRIDE) & -(level != 0)), max(used_h, y & -(level != 0))
        state = next_state(state, level)
    used_w, used_h = (used_w | 1) + 1, (used_h | 1) + 1
    inverse(residual, coefficients, block.w, block.h, coded.basis, used_w, used_h)
    kernels.add(to, stride, to, stride, residual, block.w, block.h)
