"""Finding a warp: Newton's method again, on the six numbers of an affine motion."""

from libc.math cimport rint
from libc.stdint cimport int64_t
from libc.string cimport memset

from codec._ext.block.candidates cimport rounded, same_motion, vector_of, warp_bits
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport CELL, VECTOR_BITS, WARP_BITS, Area, Motion, is_pair
from codec._ext.block.search.probe cimport try_change
from codec._ext.block.search.solve cimport ORDER, solve
from codec._ext.block.table cimport STRIDE

cdef double DAMPING = 0.02
cdef double LEAST_GAIN = 10  # bits; about what a warp costs to send


cdef double warp_step(const Probe* probe, double* change) noexcept nogil:
    """Solve for the change in (x, x by x, x by y, y, y by x, y by y); return the squared error it saves."""
    cdef double matrix[ORDER][ORDER]
    cdef double place[3]
    cdef int64_t s[5]
    cdef const Area* area = &probe.site.area
    cdef int stride = probe.search.brief.source[0].stride, column, row, i, k
    memset(matrix, 0, sizeof(matrix))
    for row in range(area.h // CELL):
        for column in range(area.w // CELL):
            kernels.slopes(
                s, probe.site.source[0] + CELL * (row * stride + column), stride,
                probe.guess[0] + CELL * (row * STRIDE + column), CELL, CELL,
            )
            place[0], place[1] = 1, CELL * column + (CELL - area.w) // 2
            place[2] = CELL * row + (CELL - area.h) // 2
            for i in range(3):
                for k in range(3):
                    matrix[i][k] += s[0] * place[i] * place[k]
                    matrix[3 + i][k] += s[1] * place[i] * place[k]
                    matrix[3 + i][3 + k] += s[2] * place[i] * place[k]
                matrix[6][i] += s[3] * place[i]
                matrix[6][3 + i] += s[4] * place[i]
    for i in range(3):
        place[i] = 1 + DAMPING * (matrix[i][i] + matrix[3 + i][3 + i])
        matrix[i][i] += place[i]
        matrix[3 + i][3 + i] += place[i]
    return solve(matrix, 6, change)


cdef bint polish_warp(Probe* probe, int slot) noexcept nogil:
    """Improve one slot's vector and warp together; true if anything changed."""
    cdef double change[ORDER]
    cdef double scale = (2 << VECTOR_BITS) * (2 if is_pair(&probe.motion) else 1), value
    cdef Motion motion
    cdef int step, k, size
    for step in range(probe.search.effort.steps + 1):
        if warp_step(probe, change) * probe.site.weights[0] < LEAST_GAIN:
            return step > 0
        motion = probe.motion
        motion.vectors[slot] = rounded(vector_of(
            motion.vectors[slot].x + <int>rint(min(max(change[0] * scale, -32), 32)),
            motion.vectors[slot].y + <int>rint(min(max(change[3] * scale, -32), 32)),
        ), 2)
        for k in range(4):
            size = 1 << warp_bits(&probe.site.area, k)
            value = motion.warps[slot][k] + change[1 + k + k // 2] * scale * (1 << WARP_BITS)
            motion.warps[slot][k] = <int>rint(min(max(value, -STEEPEST_WARP), STEEPEST_WARP) / size) * size
        if same_motion(&motion, &probe.motion) or not try_change(probe, &motion, slot):
            return step > 0
    return True
