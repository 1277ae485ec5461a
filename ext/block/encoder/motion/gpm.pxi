"""Finding the best geometric partition (GPM): a line, and a merge candidate for each side of it."""

cdef enum:
    GPM_GRID = 8  # lines are ranked on errors summed over a grid of 8x8, whatever the block's size
    GPM_SQUARES = GPM_GRID * GPM_GRID
    GPM_RIVALS = 3  # the best so many candidates take part
    CU_SIDES = 4  # from 8 to 64

cdef int16_t gpm_grid_masks[CU_SIDES][CU_SIDES][GPM_MODES][GPM_SQUARES]


cdef struct LineSearch:
    int16_t sums[GPM_RIVALS][GPM_SQUARES]  # of each rival's absolute errors
    int totals[GPM_RIVALS]  # of those, in 64ths like the masks
    const int16_t* masks
    int count
    int least, index, first, second  # the best cost so far, its line, and its rival on each side


cdef void try_line(LineSearch* lines, int index) noexcept nogil:
    """Each side takes the rival that errs least there."""
    cdef const int16_t* mask = lines.masks + index * GPM_SQUARES
    cdef int i, k, beyond, first = 0, second = 0, least_before = INT32_MAX, least_beyond = INT32_MAX
    for i in range(lines.count):
        beyond = 0
        for k in range(GPM_SQUARES):
            beyond += mask[k] * lines.sums[i][k]
        if lines.totals[i] - beyond < least_before:
            first, least_before = i, lines.totals[i] - beyond
        if beyond < least_beyond:
            second, least_beyond = i, beyond
    if least_before + least_beyond < lines.least:
        lines.least, lines.index = least_before + least_beyond, index
        lines.first, lines.second = first, second


cdef void find_line(LineSearch* lines) noexcept nogil:
    """Every second angle, and then the two beside the best."""
    cdef int angle, offset, side
    lines.least = INT32_MAX
    for angle in range(0, GPM_ANGLES, 2):
        for offset in range(GPM_OFFSETS):
            try_line(lines, angle * GPM_OFFSETS + offset)
    if lines.first == lines.second:
        return
    angle = lines.index // GPM_OFFSETS
    for side in range(-1, 2, 2):
        for offset in range(GPM_OFFSETS):
            try_line(lines, (angle + side + GPM_ANGLES) % GPM_ANGLES * GPM_OFFSETS + offset)


cdef int gpm_rivals(const Node* node, int* rivals) noexcept nogil:
    """List the candidates with the least errors, in the order of the merge list, and return how many."""
    cdef const float* errors = node.candidate_errors
    cdef int i, k, better, count = 0
    for i in range(GPM_CANDIDATES):
        better = 0
        for k in range(GPM_CANDIDATES):
            better += errors[k] < errors[i] or (errors[k] == errors[i] and k < i)
        if better < GPM_RIVALS and errors[i] < NEVER:
            rivals[count] = i
            count += 1
    return count


cdef void rank_gpm(Search* search, const Node* node, Shortlist* shortlist) noexcept nogil:
    cdef sample predictions[GPM_RIVALS][SCRATCH]
    cdef LineSearch lines
    cdef int rivals[GPM_RIVALS]
    cdef const Area* area = &node.area
    cdef int i, k, total, stride = search.task.source[0].stride
    cdef CodingUnit cu = blank_cu(node, SKIP, GPM)
    lines.count = gpm_rivals(node, rivals)
    if lines.count < 2:
        return
    for i in range(lines.count):
        compensate(predictions[i], STRIDE, search.picture, ROUGH_LUMA, area, node.candidates + rivals[i])
        kernels.grid_errors(lines.sums[i], node.source[0], stride, predictions[i], area.w, area.h)
        total = 0
        for k in range(GPM_SQUARES):
            total += lines.sums[i][k]
        lines.totals[i] = total << MASK_BITS
    lines.masks = gpm_grid_masks[log2_of(area.w) - CELL_BITS][log2_of(area.h) - CELL_BITS][0]
    find_line(&lines)
    cdef int first = lines.first, second = lines.second
    if first == second:  # no line beats the best candidate alone
        return
    cu.gpm_index, cu.candidate, cu.gpm_candidate = lines.index, rivals[first], rivals[second]
    cu.motion, cu.gpm_motion = node.candidates[cu.candidate], node.candidates[cu.gpm_candidate]
    cdef const sample* mask = gpm_mask(cu.gpm_index, area.w, area.h)
    kernels.blend(predictions[first], STRIDE, predictions[second], mask, GPM_STRIDE, area.w, area.h)
    cdef float error = measure_satd(search, node, NULL, predictions[first])
    add_to_shortlist(shortlist, &cu, error + prediction_bits(search, node, &cu))


cdef void fill_gpm_grid_masks() noexcept:
    """Each mask at the centre of each square of the grid, column after column."""
    cdef int across, down, index, square, w, h, x, y
    cdef const sample* mask
    for across in range(CU_SIDES):
        for down in range(CU_SIDES):
            w, h = CELL << across, CELL << down
            for index in range(GPM_MODES):
                mask = gpm_mask(index, w, h)
                for square in range(GPM_SQUARES):
                    x = (2 * (square // GPM_GRID) + 1) * w // (2 * GPM_GRID)
                    y = (2 * (square % GPM_GRID) + 1) * h // (2 * GPM_GRID)
                    gpm_grid_masks[across][down][index][square] = mask[y * GPM_STRIDE + x]


fill_gpm_grid_masks()
