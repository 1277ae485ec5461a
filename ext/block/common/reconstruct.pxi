"""From a CU's decisions to its samples: the one path that both encoder and decoder take."""


cdef inline int plane_of_block(int block_index) noexcept nogil:
    return max(block_index - CB_BLOCK + 1, 0)


cdef inline Area area_of_block(const CodingUnit* cu, int block_index) noexcept nogil:
    """In luma samples, whatever the block's plane."""
    return part_of(&cu.area, cu.transform_split, block_index) if block_index < CB_BLOCK else cu.area


cdef inline TransformBlock transform_block(
    const CurrentPicture* picture, const CodingUnit* cu, int block_index
) noexcept nogil:
    cdef Area area = area_of_block(cu, block_index)
    cdef bint intra = cu.kind == INTRA and not is_ibc(cu)
    if block_index < CB_BLOCK:
        return TransformBlock(
            w=area.w, h=area.h, qp=cu.qp, intra=intra, chroma=False,
            mode=conventional_mode(cu.modes[block_index]),
        )
    return TransformBlock(
        w=area.w >> picture.planes[1].shift_x, h=area.h >> picture.planes[1].shift_y,
        qp=chroma_qp(picture, cu.qp - JOINT_QP_OFFSET * cu.joint_chroma), intra=intra, chroma=True,
        mode=PLANAR,
    )


cdef void copy_prediction(
    const CurrentPicture* picture, const CodingUnit* cu, int block_index
) noexcept nogil:
    cdef const Plane* plane = &picture.planes[plane_of_block(block_index)]
    cdef const Plane* copy = &picture.prediction[plane_of_block(block_index)]
    cdef Area area = area_of_block(cu, block_index)
    kernels.copy(
        sample_at(copy, area.x, area.y), copy.stride, sample_at(plane, area.x, area.y), plane.stride,
        area.w >> plane.shift_x, area.h >> plane.shift_y,
    )


cdef inline void add_block(
    const CurrentPicture* picture, const CodingUnit* cu, int block_index, const int16_t* levels
) noexcept nogil:
    """Add one transform block's residual to its prediction, which is in the picture. Most have none."""
    if cu.levels[block_index].count:
        add_residual(picture, cu, block_index, levels)


cdef void add_residual(
    const CurrentPicture* picture, const CodingUnit* cu, int block_index, const int16_t* levels
) noexcept nogil:
    cdef const Levels* coded = &cu.levels[block_index]
    cdef sample residual[SCRATCH]
    cdef const Plane* plane = &picture.planes[plane_of_block(block_index)]
    cdef Area area = area_of_block(cu, block_index)
    cdef TransformBlock block = transform_block(picture, cu, block_index)
    cdef sample* to = sample_at(plane, area.x, area.y)
    cdef Py_ssize_t x, y
    decode_residual(residual, picture.tables, &block, coded, levels + coded.offset)
    kernels.add(to, plane.stride, to, plane.stride, residual, block.w, block.h)
    if block_index == CB_BLOCK and cu.joint_chroma:
        to = sample_at(plane + 1, area.x, area.y)
        for y in range(block.h):
            for x in range(block.w):
                to[y * plane.stride + x] = clip_sample(to[y * plane.stride + x] - residual[y * STRIDE + x])


cdef void reconstruct(
    const CurrentPicture* picture, const CodingUnit* cu, const int16_t* levels, bint predicted
) noexcept nogil:
    """`predicted` says that an inter CU's prediction is in the picture already."""
    cdef const Plane* planes = &picture.planes[0]
    cdef int x = cu.area.x, y = cu.area.y, i
    cdef ReferenceSamples neighbours
    cdef Area part
    cdef bint intra = cu.kind == INTRA and not is_ibc(cu)
    if is_ibc(cu):
        for i in range(picture.plane_count):
            predict_ibc(sample_at(planes + i, x, y), planes[i].stride, picture, cu, i)
    elif not intra and not predicted:
        for i in range(picture.plane_count):
            predict_inter(sample_at(planes + i, x, y), planes[i].stride, picture, cu, i)
    for i in range(part_count(cu.transform_split)):
        if intra:
            part = area_of_block(cu, i)
            gather_neighbours(&neighbours, picture, 0, &part)
            predict_intra(sample_at(planes, part.x, part.y), planes.stride, &neighbours, cu.modes[i], True)
        if picture.prediction:
            copy_prediction(picture, cu, i)
        add_block(picture, cu, i, levels)
    if picture.plane_count > 1:
        if intra:
            predict_chroma(
                sample_at(planes + 1, x, y), sample_at(planes + 2, x, y), planes[1].stride, picture, cu
            )
        if picture.prediction:
            copy_prediction(picture, cu, CB_BLOCK)
            copy_prediction(picture, cu, CR_BLOCK)
        add_block(picture, cu, CB_BLOCK, levels)
        add_block(picture, cu, CR_BLOCK, levels)
