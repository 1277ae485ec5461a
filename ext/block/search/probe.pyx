"""Refining a motion between samples, by Newton's method: the slopes say where the error is least."""

from libc.stdint cimport int64_t

from codec._ext.block.candidates cimport find_predictors, rounded, same_motion, vector_of, warp_bits
from codec._ext.block.compensation cimport ROUGH_LUMA, fetch_slot
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport VECTOR_BITS, is_pair, is_warped
from codec._ext.block.search.rough cimport measure
from codec._ext.block.table cimport STRIDE

cdef double DAMPING = 0.02


cdef void open_probe(Probe* probe, Search* search, const Site* site) noexcept nogil:
    cdef int i
    probe.search, probe.site = search, site
    for i in range(3):
        probe.fine[i] = probe.room[i]
    probe.guess[0], probe.guess[1] = probe.room[3], probe.room[4]
    for i in range(search.scene.reference_count):
        find_predictors(search.scene, site.candidates, i, probe.predictors[i])


cdef float motion_bits(const Probe* probe, const Motion* motion) noexcept nogil:
    cdef int slot, k, change, bits = motion.references[0]
    cdef const Predictor* predictors
    for slot in range(1 + is_pair(motion)):
        predictors = probe.predictors[motion.references[slot]]
        bits += vector_bits(predictors, motion.vectors[slot].x, motion.vectors[slot].y)
        for k in range(4 if is_warped(motion) else 0):
            change = motion.warps[slot][k] - predictors.warp[k]
            bits += number_bits(change >> warp_bits(&probe.site.area, k))
    return bits


cdef inline float cost_of(
    Probe* probe, const Motion* motion, sample* guess, sample* a, sample* b
) noexcept nogil:
    kernels.average(guess, STRIDE, a, b if is_pair(motion) else a, probe.site.area.w, probe.site.area.h)
    return measure(probe.search, probe.site, motion, guess) + motion_bits(probe, motion)


cdef void start_probe(Probe* probe, const Motion* motion) noexcept nogil:
    cdef int slot
    probe.motion = motion[0]
    for slot in range(1 + is_pair(motion)):
        fetch_slot(probe.fine[slot], probe.search.scene, ROUGH_LUMA, &probe.site.area, motion, slot)
    probe.cost = cost_of(probe, motion, probe.guess[0], probe.fine[0], probe.fine[1])


cdef bint try_change(Probe* probe, const Motion* motion, int slot) noexcept nogil:
    """Take a motion that differs in one slot, if it is better."""
    fetch_slot(probe.fine[2], probe.search.scene, ROUGH_LUMA, &probe.site.area, motion, slot)
    cdef float cost = cost_of(
        probe, motion, probe.guess[1], probe.fine[2 if slot == 0 else 0], probe.fine[2 if slot == 1 else 1]
    )
    if cost >= probe.cost:
        return False
    probe.motion, probe.cost = motion[0], cost
    probe.guess[0], probe.guess[1] = probe.guess[1], probe.guess[0]
    probe.fine[slot], probe.fine[2] = probe.fine[2], probe.fine[slot]
    return True


cdef Vector newton_shift(
    const sample* source, int stride, const sample* guess, int w, int h, double gain
) noexcept nogil:
    """How a guess should move to match its source, by up to a sample. Damping holds it along an edge."""
    cdef int64_t s[5]
    kernels.slopes(s, source, stride, guess, w, h)
    cdef double damping = 1 + (s[0] + s[2]) * DAMPING, xx = s[0] + damping, yy = s[2] + damping
    cdef double scale = gain * (2 << VECTOR_BITS) / (xx * yy - <double>s[1] * s[1])
    cdef double most = 1 << VECTOR_BITS
    cdef double dx = min(max((yy * s[3] - <double>s[1] * s[4]) * scale, -most), most)
    cdef double dy = min(max((xx * s[4] - <double>s[1] * s[3]) * scale, -most), most)
    return Vector(<int>(dx + most + 0.5) - <int>most, <int>(dy + most + 0.5) - <int>most)


cdef Vector newton_step(const Probe* probe, int slot) noexcept nogil:
    """Where a slot's vector should go. One of a pair must go further, as it has half the effect."""
    cdef const Site* site = probe.site
    cdef Vector shift = newton_shift(
        site.source[0], probe.search.brief.source[0].stride, probe.guess[0], site.area.w, site.area.h,
        1 + is_pair(&probe.motion)
    )
    return vector_of(probe.motion.vectors[slot].x + shift.x, probe.motion.vectors[slot].y + shift.y)


cdef void polish(Probe* probe, int slot, int bits) noexcept nogil:
    """Improve one vector in steps of 1 << bits."""
    cdef Motion motion
    for _ in range(probe.search.effort.steps):
        motion = probe.motion
        motion.vectors[slot] = rounded(newton_step(probe, slot), bits)
        if same_motion(&motion, &probe.motion) or not try_change(probe, &motion, slot):
            break
