"""block/motion.md. `p` is the picture being decoded."""

import math

from .notation import Slot, divide, in_use, is_warped, motion_of, rounded, toward, unwarped, within


def ratio(a, b):
    return within(int(divide(256 * b, a)), 8192)


def scale(p, r, s):
    return ratio(p.distances[r], p.distances[s])


def scaled(vector, k):
    return tuple(within(toward(v * k, 8), 16383) for v in vector)


def snapped(vector, bits):
    return tuple(toward(v, bits) << bits for v in vector)


def moved(vector, dx, dy):
    return within(vector[0] + dx, 16383), within(vector[1] + dy, 16383)


def straddles(p, references):
    return len(references) == 2 and scale(p, *references) < 0


def carried_vector(slot, dx, dy):
    m = slot.warp
    return moved(slot.vector, rounded(m[0] * dx + m[1] * dy, 5), rounded(m[2] * dx + m[3] * dy, 5))


def carried(motion, dx, dy):
    return tuple(slot._replace(vector=carried_vector(slot, dx, dy)) for slot in motion)


def project(p):
    """The projected motion of each cell, by its column and row."""
    slots = range(min(len(p.references), 2))
    field = {at: motion_of(*map(Slot, slots)) for at in p.grid}
    g = min(
        slots, key=lambda r: abs(p.distances[r]) + min(map(abs, p.references[r].distances), default=math.inf)
    )
    spans, back = p.references[g].distances, -p.distances[g]
    for follow in (False, True):
        for (column, row), cell in ((at, p.references[g].cells.get(at)) for at in p.grid):
            if not cell or cell.unit.kind == "intra":
                continue
            r, v, _ = max(
                in_use(cell.motion),
                key=lambda slot: 4096 * (ratio(spans[slot.reference], back) > 0) - abs(spans[slot.reference]),
            )
            dx, dy = (toward(each, 7) * follow for each in scaled(v, ratio(spans[r], back)))
            if (column + dx, row + dy) in field:
                vectors = [snapped(scaled(v, ratio(spans[r], p.distances[s])), p.finest - 1) for s in slots]
                field[column + dx, row + dy] = motion_of(*map(Slot, slots, vectors))
    return field


def mean(p, a, b):
    if len(in_use(a)) == 1 and in_use(b)[-1].reference > a[0].reference:
        return unwarped((a[0], in_use(b)[-1]))
    slots = []
    for r, v, _ in in_use(a):
        q, u, _ = b[b[1].reference == r]
        halves = [toward(ours + theirs, 1) for ours, theirs in zip(v, scaled(u, scale(p, q, r)), strict=True)]
        slots.append(Slot(r, snapped(halves, p.finest - 1)))
    return motion_of(*slots)


def merge_candidates(p, area):
    x, y, w, h = area[:4]
    found = []

    def offer(motion):
        if motion not in found:
            found.append(motion)

    def offer_cell(at_x, at_y):
        cell = p.cell(at_x, at_y)
        if not cell or cell.unit.kind == "intra":
            return
        if not is_warped(cell.motion):
            offer(cell.motion)
            return
        motion = carried(cell.motion, x + w // 2 - (at_x // 8 * 8 + 4), y + h // 2 - (at_y // 8 * 8 + 4))
        if min(w, h) < 16:
            offer(unwarped(motion))
        elif all((a.warp, b.warp) != (motion[0].warp, motion[1].warp) for a, b in found):
            offer(motion)

    offer_cell(x + w - 1, y - 1)
    offer_cell(x - 1, y + h - 1)
    if area.above:
        offer_cell(x + w, y - 1)
    if area.left:
        offer_cell(x - 1, y + h)
    if "temporal" in p.tools:
        offer(p.projected[(x + w // 2) // 8, (y + h // 2) // 8])
    offer_cell(x - 1, y - 1)
    if len(found) > 1:
        offer(mean(p, *found[:2]))
    offer_cell(x - 1, y)
    offer_cell(x, y - 1)
    for k in (1, 2):
        d = 1 + k * (8 + min(w, h) // 2)
        offer_cell(x - d, y + h // 2)
        offer_cell(x + w // 2, y - d)
    if len(p.references) > 1:
        offer((Slot(0), Slot(1)))
    for r in range(len(p.references)):
        offer(last := motion_of(Slot(r)))
    return (found + 8 * [last])[:8]


def predictors(p, candidates, r):
    slots = sorted((m[m[1].reference == r] for m in candidates[:4]), key=lambda slot: slot.reference != r)
    first, *others = (
        (scaled(v, scale(p, q, r)), [within(toward(each * scale(p, q, r), 8), 127) for each in m])
        for q, v, m in slots
    )
    different = (each for each in others if snapped(each[0], 2) != snapped(first[0], 2))
    return first, next(different, ((0, 0), [0] * 4))


def mask(unit, i, j):
    cosines = (16, 16, 15, 13, 11, 9, 6, 3, 0, -3, -6, -9, -11, -13, -15, -16)
    angle, shift, (w, h) = unit.wedge // 5, unit.wedge % 5 - 2, unit.area[2:4]
    c, s = cosines[angle], cosines[abs(8 - angle)]
    d = (2 * (i + divide(shift * w * c, 104)) + 1 - w) * c + (
        2 * (j + divide(shift * h * s, 104)) + 1 - h
    ) * s
    return 32 + within(3 * d >> 3, 32)


def cell_motion(p, unit, column, row):
    x, y, w, h = unit.area[:4]
    i, j = 8 * column + 4 - x, 8 * row + 4 - y
    if unit.source == "projected":
        return p.projected[column, row]
    if unit.source == "wedged":
        return carried(unit.other if mask(unit, i, j) > 32 else unit.motion, i - w // 2, j - h // 2)
    return carried(unit.motion, i - w // 2, j - h // 2) if is_warped(unit.motion) else unit.motion
