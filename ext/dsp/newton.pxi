"""One step of Newton's method on a block's motion: the gradients say where the error is least.

This is the registration step of Lucas and Kanade, 1981, damped so that a block does not slide along an edge.
"""

cdef double NEWTON_DAMPING = 0.02


cdef Vector newton_shift(
    const sample* source, int stride, const sample* prediction, int w, int h, double gain
) noexcept nogil:
    """How a prediction should move to match its source, times `gain`, and by at most a sample."""
    cdef int64_t sums[6]
    kernels.gradients(sums, source, stride, prediction, w, h)
    cdef double damping = 1 + (sums[0] + sums[2]) * NEWTON_DAMPING
    cdef double xx = sums[0] + damping, xy = sums[1], yy = sums[2] + damping, xe = sums[3], ye = sums[4]
    cdef double scale = gain * (2 << VECTOR_BITS) / (xx * yy - xy * xy)
    cdef double most = 1 << VECTOR_BITS
    cdef double dx = min(max((yy * xe - xy * ye) * scale, -most), most)
    cdef double dy = min(max((xx * ye - xy * xe) * scale, -most), most)
    return Vector(<int>(dx + most + 0.5) - <int>most, <int>(dy + most + 0.5) - <int>most)
