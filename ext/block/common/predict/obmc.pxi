"""Along its top and left, a block's luma fades in from what its neighbours' motion would predict.

This is overlapped block motion compensation (OBMC; Orchard and Sullivan, 1994), in the causal form of AV1.
H.266 has none. Ours is four samples deep, needs no flag, and applies wherever the motions differ.
"""

cdef enum:
    OBMC_DEPTH = 4
    OBMC_LEAST_GAP = 1 << QUARTER_SAMPLE_BITS  # between closer motions the overlap is not worth its time

cdef sample[OBMC_DEPTH] OBMC_SHARES = [16, 7, 3, 1]  # the neighbour's, in 64ths, by distance from the edge
cdef sample obmc_shares_down[OBMC_DEPTH][MAX_SIDE]


cdef void overlap_side(
    sample* to, int stride, const CurrentPicture* picture, const CodingUnit* cu, bint left
) noexcept nogil:
    """Go along the left or the top side, in runs of neighbouring cells that share a motion."""
    cdef sample theirs[SCRATCH]
    cdef const Area* area = &cu.area
    cdef const Cell* first = cell_at(picture, area.x - left, area.y - (not left))
    cdef const Cell* cell
    cdef int step = picture.columns if left else 1, cells = (area.h if left else area.w) // CELL
    cdef int run, done = 0
    cdef Motion their_motion, our_motion
    cdef Area strip
    cdef sample* target
    while done < cells:
        cell, run = first + done * step, 1
        while done + run < cells and same_motion(&cell.motion, &cell[run * step].motion):
            run += 1
        run = 1 << floor_log2(run)  # the kernels take only powers of two
        if left:
            strip.x, strip.y, strip.w, strip.h = area.x, area.y + done * CELL, OBMC_DEPTH, run * CELL
        else:
            strip.x, strip.y, strip.w, strip.h = area.x + done * CELL, area.y, run * CELL, OBMC_DEPTH
        done += run
        their_motion, our_motion = cell.motion, cell_motion(picture, cu, strip.x, strip.y)
        if cell.kind == INTRA or not differs_by(&their_motion, &our_motion, OBMC_LEAST_GAP):
            continue
        memset(their_motion.affine, 0, sizeof(their_motion.affine))
        compensate(theirs, STRIDE, picture, 0, &strip, &their_motion)
        target = to + (strip.y - area.y) * stride + strip.x - area.x
        if left:
            kernels.blend(target, stride, theirs, OBMC_SHARES, 0, strip.w, strip.h)
        else:
            kernels.blend(target, stride, theirs, obmc_shares_down[0], MAX_SIDE, strip.w, strip.h)


cdef void apply_obmc(
    sample* to, int stride, const CurrentPicture* picture, const CodingUnit* cu
) noexcept nogil:
    if cu.area.y:
        overlap_side(to, stride, picture, cu, False)
    if cu.area.x:
        overlap_side(to, stride, picture, cu, True)


cdef void fill_obmc_shares() noexcept:
    cdef int x, y
    for y in range(OBMC_DEPTH):
        for x in range(MAX_SIDE):
            obmc_shares_down[y][x] = OBMC_SHARES[y]


fill_obmc_shares()
