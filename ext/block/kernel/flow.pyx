# distutils: sources = ext/simd/block/flow.c
"""The plain kernel of optical flow: the preprint's per-pixel vectors (4.9), found by the decoder itself.

If two predictions from opposite sides in time differ, the motion is slightly off. Their difference and their
slopes tell by how much, for each cell of 4x4, and the average is corrected as though both had been moved.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from codec._ext.block.table cimport (
    FINE_BITS, FLOW_BITS, FLOW_LIMIT, FLOW_SUM_BITS, STRIDE, Kernels, clip_sample, round_shift, sample,
    saturate,
)

cdef extern from "simd/block/kernels.h":
    void smv_avx2_flow(Kernels* table)

cdef enum:
    SIDE = 64 + 2  # a block and the repeat of its border
    CELLS = 16 + 2


cdef struct Sums:
    int xx, xy, yy, xe, ye


cdef inline int step(int64_t pull, int64_t coupling, int other, int64_t stiffness) noexcept nogil:
    cdef int64_t quotient = (pull * (1 << FLOW_BITS) - coupling * other) // stiffness
    return <int>min(max(quotient, -FLOW_LIMIT), FLOW_LIMIT)


cdef Sums sum_cell(const sample* mean, const sample* gap) noexcept nogil:
    cdef Sums s = Sums(0, 0, 0, 0, 0)
    cdef int i, at, gx, gy, error
    for i in range(16):
        at = i // 4 * SIDE + i % 4
        gx, gy, error = mean[at + 1] - mean[at - 1], mean[at + SIDE] - mean[at - SIDE], gap[at] >> 2
        s = Sums(s.xx + gx * gx, s.xy + gx * gy, s.yy + gy * gy, s.xe + gx * error, s.ye + gy * error)
    return Sums(
        s.xx >> FLOW_SUM_BITS, s.xy >> FLOW_SUM_BITS, s.yy >> FLOW_SUM_BITS, s.xe >> FLOW_SUM_BITS,
        s.ye >> FLOW_SUM_BITS,
    )


cdef (int, int) solve(const Sums* cell, int damping) noexcept nogil:
    """Least squares over the cell and its neighbours, one unknown at a time."""
    cdef Sums s = Sums(damping, 0, damping, 0, 0)
    cdef const Sums* near
    cdef int dx, dy, weight, vx, vy
    for dy in range(-1, 2):
        for dx in range(-1, 2):
            near, weight = cell + dy * CELLS + dx, (1 if dx else 2) * (1 if dy else 2)
            s.xx += weight * near.xx
            s.xy += weight * near.xy
            s.yy += weight * near.yy
            s.xe += weight * near.xe
            s.ye += weight * near.ye
    vx = step(s.xe, s.xy, 0, 2 * <int64_t>s.xx)
    vy = step(s.ye, s.xy, vx, s.yy)
    return step(s.xe, s.xy, vy, s.xx), vy


cdef void flow(
    sample* to, int to_stride, const sample* a, const sample* b, int w, int h, int damping
) noexcept nogil:
    cdef sample mean[SIDE * SIDE]
    cdef sample gap[SIDE * SIDE]
    cdef Sums cells[CELLS * CELLS]
    cdef int x, y, i, at, vx, vy, change
    cdef const sample* g
    for y in range(h + 2):
        for x in range(w + 2):
            at = min(max(y - 1, 0), h - 1) * STRIDE + min(max(x - 1, 0), w - 1)
            mean[y * SIDE + x] = saturate(a[at] + b[at]) >> 3
            gap[y * SIDE + x] = b[at] - a[at]
    memset(cells, 0, sizeof(cells))
    for y in range(h // 4):
        for x in range(w // 4):
            at = (4 * y + 1) * SIDE + 4 * x + 1
            cells[(y + 1) * CELLS + x + 1] = sum_cell(mean + at, gap + at)
    for y in range(h // 4):
        for x in range(w // 4):
            vx, vy = solve(cells + (y + 1) * CELLS + x + 1, damping)
            for i in range(16):
                g = gap + (4 * y + i // 4 + 1) * SIDE + 4 * x + i % 4 + 1
                change = round_shift(<sample>(g[1] - (g - 1)[0]) * vx, FLOW_BITS + 1)
                change += round_shift(<sample>(g[SIDE] - g[-SIDE]) * vy, FLOW_BITS + 1)
                at = (4 * y + i // 4) * STRIDE + 4 * x + i % 4
                to[(4 * y + i // 4) * to_stride + 4 * x + i % 4] = clip_sample(
                    round_shift(saturate(a[at] + b[at]) - change, FINE_BITS + 1)
                )


cdef void install(Kernels* table, bint simd) noexcept:
    table.flow = flow
    if simd:
        smv_avx2_flow(table)
