"""What the advisor is told about an area: its surroundings, and what is wrong with its best coding so far."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport INTER, INTRA, SENT, SKIP, Area, Cell, is_pair, is_warped, log2_of
from codec._ext.block.search.state cimport BEST_FEATURES, MERGE_FEATURES, NEVER, Trial
from codec._ext.block.syntax.neighbours cimport cell_above, cell_left
from codec._ext.block.table cimport STRIDE, magnitude, sample


cdef struct Slopes:
    float xx, xy, yy, xe, ye


cdef inline int sends_motion(const Cell* cell) noexcept nogil:
    return cell.kind == INTER and cell.source == SENT


cdef void describe_site(const Search* search, Site* site) noexcept nogil:
    cdef const Area* area = &site.area
    cdef const Cell* left = cell_left(search.scene, area)
    cdef const Cell* above = cell_above(search.scene, area)
    cdef const int* distances = search.scene.frame.distances
    cdef int log_w = log2_of(area.w), log_h = log2_of(area.h)
    cdef float* f = site.features
    memset(f, 0, sizeof(site.features))
    f[0], f[1], f[2] = (log_w + log_h - 6) * 0.25, (log_w - log_h) * 0.5, area.halvings * 0.5
    f[3], f[4], f[5] = distances[0] == 0, squash(magnitude(distances[0])), distances[1] < 0
    f[6], f[7] = (left.log_h - log_h) * 0.5, (above.log_w - log_w) * 0.5
    f[8] = (left.log_w + above.log_h - log_w - log_h) * 0.25
    f[9] = ((left.kind == SKIP) + (above.kind == SKIP)) * 0.5
    f[10] = ((left.kind == INTRA) + (above.kind == INTRA)) * 0.5
    f[11] = (sends_motion(left) + sends_motion(above)) * 0.5
    f[12] = is_warped(&left.motion) or is_warped(&above.motion)
    f[13], f[14] = site.hints.intra, squash(site.hints.density * area.w * area.h)
    f[15], f[16] = 1 + search.effort.thrift / 4, site.hints.known
    f[17] = squash(site.weights[0] * 1024)


cdef void describe_merges(Site* site, const float[][4] quarters, int count) noexcept nogil:
    """What each split would gain if its parts could choose among this area's candidates, by rough cost."""
    cdef float least[9]  # of the four quarters, the two rows, the two columns, and the whole
    cdef const float* q
    cdef int i, k
    for k in range(9):
        least[k] = NEVER
    for i in range(count):
        q = quarters[i]
        for k in range(4):
            least[k] = min(least[k], q[k])
            least[4 + k] = min(least[4 + k], q[2 * k] + q[2 * k + 1] if k < 2 else q[k - 2] + q[k])
        least[8] = min(least[8], q[0] + q[1] + q[2] + q[3])
    if count:
        site.features[MERGE_FEATURES] = squash(least[8] - least[0] - least[1] - least[2] - least[3])
        site.features[MERGE_FEATURES + 1] = squash(least[8] - least[4] - least[5])
        site.features[MERGE_FEATURES + 2] = squash(least[8] - least[6] - least[7])


cdef inline Slopes both(Slopes a, Slopes b) noexcept nogil:
    return Slopes(a.xx + b.xx, a.xy + b.xy, a.yy + b.yy, a.xe + b.xe, a.ye + b.ye)


cdef inline float shift_gain(Slopes s) noexcept nogil:
    """The squared error that the best small shift of the prediction would take away."""
    cdef float damping = 1 + (s.xx + s.yy) * <float>0.02, xx = s.xx + damping, yy = s.yy + damping
    return (yy * s.xe * s.xe + xx * s.ye * s.ye - 2 * s.xy * s.xe * s.ye) / (xx * yy - s.xy * s.xy)


cdef void describe_prediction(const Search* search, Site* site) noexcept nogil:
    cdef const Trial* best = search.best
    cdef int stride = search.brief.source[0].stride, w = site.area.w // 2, h = site.area.h // 2, i
    cdef int64_t sums[5]
    cdef Slopes q[4]
    cdef float e[4]
    cdef float weight = site.weights[0]
    cdef const sample* source
    cdef const sample* guess
    for i in range(4):
        source = site.source[0] + (i >> 1) * h * stride + (i & 1) * w
        guess = &best.prediction[0][(i >> 1) * h * STRIDE + (i & 1) * w]
        kernels.slopes(sums, source, stride, guess, w, h)
        q[i] = Slopes(sums[0], sums[1], sums[2], sums[3], sums[4])
        e[i] = weight * kernels.sse(source, stride, guess, STRIDE, w, h)
    cdef Slopes top = both(q[0], q[1]), bottom = both(q[2], q[3]), whole = both(top, bottom)
    cdef float gain = shift_gain(whole), error = e[0] + e[1] + e[2] + e[3]
    cdef float* f = site.features + BEST_FEATURES
    f[1], site.luma_error = squash(error), error
    f[7], f[8] = is_pair(&best.unit.motion), is_warped(&best.unit.motion)
    f[9], f[10], f[11] = squash(weight * whole.xx), squash(weight * whole.yy), squash(weight * gain)
    f[12] = squash(
        weight * (shift_gain(q[0]) + shift_gain(q[1]) + shift_gain(q[2]) + shift_gain(q[3]) - gain)
    )
    f[13] = squash(weight * (shift_gain(top) + shift_gain(bottom) - gain))
    f[14] = squash(weight * (shift_gain(both(q[0], q[2])) + shift_gain(both(q[1], q[3])) - gain))
    for i in range(4):
        site.hints.shares[i] = (e[i] + 1) / (error + 4)
    f[15] = abs(e[0] + e[1] - e[2] - e[3]) / (1 + error)
    f[16] = abs(e[0] + e[2] - e[1] - e[3]) / (1 + error)
    f[17] = 2 * max(max(e[0], e[1]), max(e[2], e[3])) / (1 + error)


cdef void describe_costs(const Search* search, Site* site) noexcept nogil:
    cdef const Trial* best = search.best
    cdef float* f = site.features + BEST_FEATURES
    f[0], f[2], f[3] = squash(best.cost), squash(-best.luma_change), squash(best.chroma_cost)
    f[4] = squash(best.cost - site.luma_error - best.luma_change - best.chroma_cost)
    f[5], f[6] = best.unit.kind == SKIP, best.unit.kind == INTRA
    f[18] = squash(best.unit.levels[0].count)
