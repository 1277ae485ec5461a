"""Intra prediction: continue the decoded samples around a block into it, flat, as a plane or along a line."""

from libc.string cimport memcpy

from codec._ext.block.contexts cimport LIKELY_MODES
from codec._ext.block.filters cimport edge_filters
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport (
    CHROMA_FLAT, CHROMA_HORIZONTAL, CHROMA_VERTICAL, AS_LUMA, DIAGONAL, FLAT, HORIZONTAL, INTRA, MODES,
    PLANAR, SCRATCH, VERTICAL, Cell, cell_at, log2_of, sample_at,
)
from codec._ext.block.partition cimport part_in_cell, part_of
from codec._ext.block.table cimport (
    ANGLE_BITS, MASK_BITS, MID_GREY, STRIDE, clip_sample, magnitude, round_shift,
)

cdef enum:
    RUN_BITS = 8  # of fraction in the inverse of a slope
    LARGEST_UNSMOOTHED = 32  # samples of a planar block

# Slopes in 64ths, closer together near the axes, where edges in pictures are commoner.
cdef int[17] ANGLES = [0, 2, 5, 8, 11, 14, 18, 22, 26, 30, 34, 38, 43, 48, 53, 58, 64]
# By log2 of a block's area: how many steps from an axis a direction must be to smooth its edge.
cdef int[13] SMOOTH_BEYOND = [0, 0, 0, 0, 16, 16, 14, 10, 2, 1, 0, 0, 0]


cdef void gather_edges(Edges* edges, const Plane* plane, const Area* area) noexcept nogil:
    """Where an edge ends, its last sample repeats; a missing edge takes the nearest sample of the other."""
    cdef int w = area.w >> plane.shift_x, h = area.h >> plane.shift_y, i
    cdef int above = min((area.w + area.above) >> plane.shift_x, plane.w - (area.x >> plane.shift_x), w + h)
    cdef int left = min((area.h + area.left) >> plane.shift_y, plane.h - (area.y >> plane.shift_y), w + h)
    cdef const sample* origin = sample_at(plane, area.x, area.y)
    cdef sample* row = edges.above + CORNER
    cdef sample* column = edges.left + CORNER
    edges.w, edges.h = w, h
    if area.x and area.y:
        row[0] = origin[-plane.stride - 1]
    else:
        row[0] = (origin - 1)[0] if area.x else origin[-plane.stride] if area.y else MID_GREY
    column[0] = row[0]
    above, left = above if area.y else 0, left if area.x else 0
    memcpy(row + 1, origin - plane.stride, above * sizeof(sample))
    for i in range(left):
        column[i + 1] = origin[i * plane.stride - 1]
    for i in range(above + 1, w + h + 4):
        row[i] = row[above]
    for i in range(left + 1, w + h + 4):
        column[i] = column[left]


cdef inline int fade_bits(int w, int h) noexcept nogil:
    """Near an edge the prediction leans toward it, and the larger the block, the further in."""
    return (log2_of(w * h) - 2) >> 2


cdef inline int lean(int distance, int fade) noexcept nogil:
    return 32 >> min(2 * distance >> fade, 6)


cdef inline void smooth_edge(sample* to, const sample* edge, int count, bint smooth) noexcept nogil:
    cdef int i
    for i in range(count):
        to[i] = (edge[i - 1] + 2 * edge[i] + edge[i + 1] + 2) >> 2 if smooth else edge[i]


cdef void predict_smooth(sample* to, int stride, const Edges* edges, bint planar) noexcept nogil:
    cdef sample above[72]
    cdef sample left[72]
    cdef sample leans[64]
    cdef sample sides[SCRATCH]
    cdef int w = edges.w, h = edges.h, log_w = log2_of(w), log_h = log2_of(h), fade = fade_bits(w, h)
    cdef int x, y, total = 0
    cdef sample down, across
    cdef sample* row
    smooth_edge(above, edges.above + CORNER + 1, w + 1, planar and w * h > LARGEST_UNSMOOTHED)
    smooth_edge(left, edges.left + CORNER + 1, h + 1, planar and w * h > LARGEST_UNSMOOTHED)
    for x in range(w):
        total += above[x] * h
        leans[x] = lean(x, fade)
    for y in range(h):
        total += left[y] * w
    sides[0] = left[0]  # gcc cannot tell that no block is empty
    for y in range(h):
        row = to + y * stride
        for x in range(w):
            sides[y * STRIDE + x] = left[y]
        if planar:
            for x in range(w):
                down = <unsigned short>((h - 1 - y) * above[x] + (y + 1) * left[h] + h // 2) >> log_h
                across = <unsigned short>((w - 1 - x) * left[y] + (x + 1) * above[w]) >> log_w
                row[x] = (down + across + 1) >> 1
        else:
            for x in range(w):
                row[x] = round_shift(total, log_w + log_h + 1)
    kernels.blend(to, stride, sides, leans, 0, w, h)
    for y in range(min(h, 3 << fade)):
        row, down = to + y * stride, lean(y, fade)
        for x in range(w):
            row[x] += <sample>((above[x] - row[x]) * down + 31) >> MASK_BITS  # 32 could overflow 16 bits


cdef void lean_sideways(
    sample* to, int stride, const sample* side, int w, int h, int angle
) noexcept nogil:
    """A line that leaves the top edge to the right also meets the side edge; take that end in too."""
    cdef int x, y, fade, weight, reach, gap
    if angle == 0:
        fade = fade_bits(w, h)
        for y in range(h):
            for x in range(min(w, 3 << fade)):
                to[y * stride + x] = clip_sample(
                    to[y * stride + x] + round_shift((side[y + 1] - side[0]) * lean(x, fade), MASK_BITS)
                )
        return
    cdef int run = (1 << RUN_BITS + ANGLE_BITS) // angle
    fade = min(2, log2_of(h) - log2_of(3 * run - 2) + 7)
    for x in range(min(w, 3 << fade) if fade >= 0 else 0):
        weight, reach = lean(x, fade), 1 + round_shift((x + 1) * run, RUN_BITS)
        for y in range(h):
            gap = side[min(y + reach, w + h)] - to[y * stride + x]
            to[y * stride + x] += round_shift(gap * weight, MASK_BITS)


cdef void predict_downward(
    sample* to, int stride, sample* main, const sample* side, int w, int h, int turn, bint rough
) noexcept nogil:
    """`main` is the edge above and `side` the one to the left; `turn` counts steps from the vertical."""
    cdef int angle = ANGLES[turn] if turn >= 0 else -ANGLES[-turn], i, run
    if angle < 0:
        run = (1 << RUN_BITS + ANGLE_BITS) // -angle
        for i in range(1, 2 - (h * angle >> ANGLE_BITS)):
            main[-i] = side[min(round_shift(i * run, RUN_BITS), h)]
    kernels.angular(
        to, stride, main + 1, w, h, angle, edge_filters[magnitude(turn) > SMOOTH_BEYOND[log2_of(w * h)]][0]
    )
    if angle >= 0 and not rough:
        lean_sideways(to, stride, side, w, h, angle)


cdef void predict_intra(sample* to, int stride, Edges* edges, int mode, bint rough) noexcept nogil:
    """A rough prediction leaves out a finishing touch, and is good enough to rank the modes."""
    cdef sample turned[SCRATCH]
    cdef sample* above = edges.above + CORNER
    cdef sample* left = edges.left + CORNER
    if mode <= FLAT:
        predict_smooth(to, stride, edges, mode == PLANAR)
    elif mode >= DIAGONAL:
        predict_downward(to, stride, above, left, edges.w, edges.h, mode - VERTICAL, rough)
    else:
        predict_downward(turned, STRIDE, left, above, edges.h, edges.w, HORIZONTAL - mode, rough)
        kernels.transpose(to, stride, turned, STRIDE, edges.h, edges.w)


cdef int chroma_direction(const Unit* unit) noexcept nogil:
    """The intra mode of a unit's chroma; planar stands in for the modes that follow luma's samples."""
    if unit.chroma_mode == AS_LUMA:
        return unit.modes[0]
    if unit.chroma_mode == CHROMA_VERTICAL:
        return VERTICAL
    if unit.chroma_mode == CHROMA_HORIZONTAL:
        return HORIZONTAL
    return FLAT if unit.chroma_mode == CHROMA_FLAT else PLANAR


cdef inline int mode_at(const Scene* scene, const Unit* unit, int x, int y) noexcept nogil:
    cdef const Cell* cell
    if x < 0 or y < 0:
        return PLANAR
    if x >= unit.area.x and y >= unit.area.y:
        return unit.modes[part_in_cell(unit.parts, x >> 2 & 1, y >> 2 & 1)]
    cell = cell_at(scene, x, y)
    return cell.modes[(y >> 1 & 2) + (x >> 2 & 1)] if cell.kind == INTRA else PLANAR


cdef inline int add_mode(int* modes, int count, int mode) noexcept nogil:
    cdef int i
    for i in range(count):
        if modes[i] == mode:
            return count
    if count == LIKELY_MODES:
        return count
    modes[count] = mode
    return count + 1


cdef void likely_modes(const Scene* scene, const Unit* unit, int part, int* modes) noexcept nogil:
    """Planar, the neighbours' modes, the directions next to theirs, and then the usual ones."""
    cdef Area area = part_of(&unit.area, unit.parts, part)
    cdef int[2] near = [
        mode_at(scene, unit, area.x - 1, area.y + area.h - 1),
        mode_at(scene, unit, area.x + area.w - 1, area.y - 1),
    ]
    cdef int[5] usual = [FLAT, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4]
    cdef int i, gap, count = add_mode(modes, 0, PLANAR)
    for i in range(2):
        count = add_mode(modes, count, near[i])
    for gap in range(1, 3):
        for i in range(2):
            if near[i] > FLAT:
                count = add_mode(modes, count, 2 + (near[i] - 2 - gap + MODES - 2) % (MODES - 2))
                count = add_mode(modes, count, 2 + (near[i] - 2 + gap) % (MODES - 2))
    for i in range(5):
        count = add_mode(modes, count, usual[i])
