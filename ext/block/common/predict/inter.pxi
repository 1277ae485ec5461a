"""The whole prediction of an inter CU: motion compensation, then each tool that improves on it.

Bi-directional optical flow (BDOF) is a kernel, and is described in ext/dsp/plain/bdof.pxi.
"""

cdef enum:
    BDOF_LEAST_GAP = 32  # fine predictions that differ by less, on average, are just averaged
    BDOF_DAMPING = 64
    BDOF_FAR = -400  # the second reference's distance lies between these 256ths of the first's
    BDOF_NEAR = -160


cdef inline bint suits_bdof(const CurrentPicture* picture, const Motion* motion) noexcept nogil:
    """Optical flow wants the picture about midway between two references."""
    return (
        picture.tools.bdof and is_bi(motion)
        and BDOF_FAR < picture.scales[motion.references[0]][motion.references[1]] < BDOF_NEAR
    )


cdef inline bint predictions_differ(const sample* a, const sample* b, int w, int h) noexcept nogil:
    """Judged by the even rows."""
    return kernels.sad(a, 2 * STRIDE, b, 2 * STRIDE, w, h // 2) > BDOF_LEAST_GAP * (w * h // 2)


cdef inline bint copy_whole_samples(
    sample* to, int stride, const CurrentPicture* picture, int plane, const Area* area, const Motion* motion
) noexcept nogil:
    """If one vector leads to whole samples, the fine prediction would round back to them: copy those."""
    cdef const Plane* source = &picture.references[motion.references[0]].planes[plane]
    cdef Vector vector = motion.vectors[0]
    cdef int bits_x = VECTOR_BITS + source.shift_x, bits_y = VECTOR_BITS + source.shift_y
    if is_bi(motion) or is_affine(motion) or picture.tables.interpolation.filters_phase_zero:
        return False
    if vector.x & ((1 << bits_x) - 1) or vector.y & ((1 << bits_y) - 1):
        return False
    cdef int x = (area.x >> source.shift_x) + (vector.x >> bits_x), w = area.w >> source.shift_x
    cdef int y = (area.y >> source.shift_y) + (vector.y >> bits_y), h = area.h >> source.shift_y
    if not within_border(source, x, y, w, h):
        return False
    kernels.copy(to, stride, source.data + <Py_ssize_t>y * source.stride + x, source.stride, w, h)
    return True


cdef void predict_motion(
    sample* to, int stride, const CurrentPicture* picture, int plane, const Area* area, const Motion* motion,
    bint sbtmvp,
) noexcept nogil:
    cdef sample fine[2][SCRATCH]
    cdef int slot, w = area.w >> picture.planes[plane].shift_x, h = area.h >> picture.planes[plane].shift_y
    if not sbtmvp and copy_whole_samples(to, stride, picture, plane, area, motion):
        return
    if sbtmvp:
        fetch_sbtmvp(fine[0], fine[1], picture, plane, area, area)
    else:
        for slot in range(slot_count(motion)):
            fetch_slot(fine[slot], picture, plane, area, motion, slot)
    if plane == 0 and suits_bdof(picture, motion) and predictions_differ(fine[0], fine[1], w, h):
        kernels.bdof(to, stride, fine[0], fine[1], w, h, BDOF_DAMPING)
    else:
        kernels.average(to, stride, fine[0], fine[slot_count(motion) - 1], w, h)


cdef void predict_inter(
    sample* to, int stride, const CurrentPicture* picture, const CodingUnit* cu, int plane
) noexcept nogil:
    if cu.inter_mode == GPM:
        predict_gpm(to, stride, picture, cu, plane)
    else:
        predict_motion(to, stride, picture, plane, &cu.area, &cu.motion, cu.inter_mode == SBTMVP)
    if plane == 0 and picture.tools.obmc:
        apply_obmc(to, stride, picture, cu)
