"""block/samples.md. `p` is the picture being decoded."""

import functools

import numpy as np

from .motion import carried_vector, mask, scale
from .notation import (
    Area,
    clip,
    divide,
    in_use,
    log,
    pixel,
    rounded,
    table_rows,
    unwarped,
    window,
    within,
    wrap,
)
from .syntax import parts_of

_ROWS = [row[1:] for row in table_rows("block/samples.md") if len(row) == 5 and row[0].isdigit()]
LUMA, CHROMA, SHARP, SMOOTH = (
    np.array([cell.split() for cell in column if cell], int) for column in zip(*_ROWS, strict=True)
)
SLOPES = (0, 2, 5, 8, 11, 14, 18, 22, 26, 30, 34, 38, 43, 48, 53, 58, 64)
STEPS = (181, 192, 203, 215, 228, 242, 256, 271, 287, 304, 323, 342)
COSINE, SINE, FLIPPED, IDENTITY = range(4)
BASES = ((COSINE,) * 2, (SINE,) * 2, (FLIPPED, SINE), (SINE, FLIPPED), (FLIPPED,) * 2, (IDENTITY,) * 2)


def mix(ours, theirs, share):
    return ours + rounded((theirs - ours) * share, 6)


def edges(plane, block):
    x, y, w, h, above, left, _ = block
    corner = plane[max(x - 1, 0), max(y - 1, 0)] if x or y else 512
    top, side, i = np.full(w + h + 4, corner), np.full(w + h + 4, corner), np.arange(1, w + h + 4)
    if y:
        top[1:] = plane[x + np.minimum(i, min(w + above, w + h, plane.shape[0] - x)) - 1, y - 1]
    if x:
        side[1:] = plane[x - 1, y + np.minimum(i, min(h + left, w + h, plane.shape[1] - y)) - 1]
    return top, side


def lean(distance, fade):
    return 32 >> np.minimum(2 * distance >> fade, 6)


def predict_smooth(top, side, w, h, planar):
    (x, y), fade = np.ogrid[:w, :h], log(w * h) - 2 >> 2
    t, s = (rounded(e[:-2] + 2 * e[1:-1] + e[2:], 2) if planar and w * h > 32 else e[1:] for e in (top, side))
    if planar:
        down = rounded((h - 1 - y) * t[x] + (y + 1) * s[h], log(h))
        guess = rounded(down + ((w - 1 - x) * s[y] + (x + 1) * t[w] >> log(w)), 1)
    else:
        guess = rounded(h * t[:w].sum() + w * s[:h].sum(), log(w * h) + 1)
    guess = mix(guess, s[y], lean(x, fade))
    return guess + ((t[x] - guess) * lean(y, fade) + 31 >> 6)


def predict_direction(top, side, w, h, turn):
    x, y = np.ogrid[:w, :h]
    slope = SLOPES[abs(turn)] * (-1 if turn < 0 else 1)
    run = slope and 16384 // abs(slope)
    top = np.append(top, side[np.minimum(rounded(np.arange(h, 0, -1) * run, 8), h)])  # for negative indices
    taps = SMOOTH if abs(turn) > (16, 16, 14, 10, 2, 1, 0, 0, 0)[log(w * h) - 4] else SHARP
    q = (y + 1) * slope
    guess = pixel(rounded(sum(taps[(q >> 1) % 32, k] * top[(q >> 6) + x + k] for k in range(4)), 8))
    if slope == 0:
        return pixel(guess + rounded((side[y + 1] - side[0]) * lean(x, log(w * h) - 2 >> 2), 6))
    if slope > 0 and (fade := min(2, log(h) - log(3 * run - 2) + 7)) >= 0:
        return mix(guess, side[np.minimum(y + 1 + rounded((x + 1) * run, 8), w + h)], lean(x, fade))
    return guess


def predict_intra(plane, block, mode):
    top, side = edges(plane, block)
    if mode < 2:
        return predict_smooth(top, side, block.w, block.h, mode == 0)
    if mode >= 34:
        return predict_direction(top, side, block.w, block.h, mode - 50)
    return predict_direction(side, top, block.h, block.w, 18 - mode).T


def on_chroma_grid(luma, sx, sy):
    return rounded(sum(luma[i :: 1 << sx, j :: 1 << sy] for i, j in np.ndindex(1 << sx, 1 << sy)), sx + sy)


def predict_from_luma(plane, luma, block, mode):
    x, y, w, h = block[:4]
    places = [(x + i, y - 1) for i in range(w) if y and mode != 3]
    places += [(x - 1, y + j) for j in range(h) if x and mode != 2]
    if not (n := len(places)):
        return edges(plane, block)[0][0]
    g, c = (each[tuple(np.transpose(places))] for each in (luma, plane))
    slope = within(
        divide(64 * (n * (g @ c) - g.sum() * c.sum()), n * (g @ g) - g.sum() ** 2 + 8 * n * n), 256
    )
    return pixel((c.sum() + n // 2) // n + rounded(slope * (luma[block.place] - (g.sum() + n // 2) // n), 6))


def interpolate(p, plane, reference, block, vector):
    (sx, sy), (vx, vy) = p.shifts[plane], vector
    across, down = (
        (CHROMA[(vx << 1 - sx) % 32], CHROMA[(vy << 1 - sy) % 32]) if plane else LUMA[[vx % 16, vy % 16]]
    )
    before, more = len(across) // 2 - 1, len(across) - 1
    x, y = block.x + (vx >> 4 + sx) - before, block.y + (vy >> 4 + sy) - before
    near = window(p.faded[reference][plane], x, y, block.w + more, block.h + more)
    rows = rounded(sum(tap * near[k : k + block.w] for k, tap in enumerate(across)), 5)
    return rounded(sum(tap * rows[:, k : k + block.h] for k, tap in enumerate(down)), 8)


def predict_slot(p, plane, area, motion, slot, projected=False):
    (sx, sy), ours = p.shifts[plane], motion[slot]
    w, h = (8, 8) if projected else (8 << sx, 8 << sy) if any(ours.warp) else (area.w, area.h)

    def tile(i, j):
        x, y, vector = area.x + i, area.y + j, ours.vector
        if projected:
            vector = p.projected[x // 8, y // 8][slot].vector
        elif any(ours.warp):
            vector = carried_vector(ours, i + (w - area.w) // 2, j + (h - area.h) // 2)
        return interpolate(p, plane, ours.reference, Area(x, y, w, h).in_plane(sx, sy), vector)

    return np.block([[tile(i, j) for j in range(0, area.h, h)] for i in range(0, area.w, w)])


def slopes(values):
    padded = np.pad(values, 1, "edge")
    return padded[2:, 1:-1] - padded[:-2, 1:-1], padded[1:-1, 2:] - padded[1:-1, :-2]


def flow_change(a, b):
    def summed(products):
        tiles = np.pad(products.reshape(len(a) // 4, 4, -1, 4).sum(axis=(1, 3)) >> 6, 1)
        tiles = tiles[:-2] + 2 * tiles[1:-1] + tiles[2:]
        return (tiles[:, :-2] + 2 * tiles[:, 1:-1] + tiles[:, 2:]).repeat(4, 0).repeat(4, 1)

    (gx, gy), e = slopes(a + b >> 3), b - a >> 2
    xx, xy, yy, xe, ye = (
        summed(gx * gx) + 64,
        summed(gx * gy),
        summed(gy * gy) + 64,
        summed(gx * e),
        summed(gy * e),
    )
    u = within(divide(32 * xe, 2 * xx), 31)
    v = within(divide(32 * ye - xy * u, yy), 31)
    u = within(divide(32 * xe - xy * v, xx), 31)
    across, down = slopes(b - a)
    return rounded(wrap(across) * u, 6) + rounded(wrap(down) * v, 6)


def predict_motion(p, plane, area, motion, projected=False, may_flow=True):
    fine = [predict_slot(p, plane, area, motion, slot, projected) for slot in range(len(in_use(motion)))]
    a, b = fine[0], fine[-1]
    flows = (
        may_flow
        and (plane, len(fine), "flow" in p.tools) == (0, 2, True)
        and -400 < scale(p, motion[0].reference, motion[1].reference) < -160
        and abs(a - b)[:, ::2].sum() > 16 * area.w * area.h
    )
    return pixel(rounded(a + b - (flow_change(a, b) if flows else 0), 4))


def differ(first, second, least):
    return any(
        a.reference != b.reference
        or max(abs(a.vector[0] - b.vector[0]), abs(a.vector[1] - b.vector[1])) >= least
        for a, b in zip(first, second, strict=True)
    )


def overlap(p, area, left):
    x, y, w, h = area[:4]
    places = [(x, y + j) for j in range(0, h, 8)] if left else [(x + i, y) for i in range(0, w, 8)]
    shares = np.array([[16, 7, 3, 1]])
    while places:
        cells = [p.cell(i - left, j - (not left)) for i, j in places]
        run = max(n for n in (1, 2, 4, 8) if [cell.motion for cell in cells[:n]] == n * [cells[0].motion])
        strip = Area(*places[0], *((4, 8 * run) if left else (8 * run, 4)))
        if cells[0].unit.kind != "intra" and differ(cells[0].motion, p.cell(*places[0]).motion, 4):
            theirs = predict_motion(p, 0, strip, unwarped(cells[0].motion), may_flow=False)
            p.planes[0][strip.place] = mix(p.planes[0][strip.place], theirs, shares.T if left else shares)
        places = places[run:]


def predict_inter(p, plane, unit):
    (sx, sy), area = p.shifts[plane], unit.area
    guess = predict_motion(p, plane, area, unit.motion, unit.source == "projected")
    if unit.source == "wedged":
        shares = mask(unit, *np.ogrid[: area.w : 1 << sx, : area.h : 1 << sy])
        guess = mix(guess, predict_motion(p, plane, area, unit.other), shares)
    p.planes[plane][area.in_plane(sx, sy).place] = guess
    for left, inside in ((False, area.y), (True, area.x)):
        if inside and plane == 0 and "overlap" in p.tools:
            overlap(p, area, left)


def gain(area):
    return 5 - (log(area) + 1 >> 1)


def step(q, area):
    return STEPS[q % 12] << q // 12 + gain(area) + 1


def real_matrix(family, n):
    k, x = np.ogrid[:n, :n]
    cosine = np.sqrt(np.where(k, 2, 1) / n) * np.cos(np.pi * k * (2 * x + 1) / (2 * n))
    sine = np.sqrt(4 / (2 * n + 1)) * np.sin(np.pi * (2 * k + 1) * (x + 1) / (2 * n + 1))
    return 4096 * (cosine, sine, sine[:, ::-1], np.eye(n))[family]


@functools.cache
def matrix(family, n):
    return np.rint(real_matrix(family, n)).astype(int)


def residual(basis, multiples, q):
    w, h = multiples.shape
    coefficients = np.sign(multiples) * np.minimum(rounded(abs(multiples) * step(q, w * h), 8), 32767)
    middle = wrap(rounded(matrix(BASES[basis][0], w).T @ coefficients, 13 + gain(w * h) - gain(h)))
    return rounded(middle @ matrix(BASES[basis][1], h), 11 + gain(h))


def reconstruct(p, unit):
    for plane, samples in enumerate(p.planes):
        if unit.kind != "intra":
            predict_inter(p, plane, unit)
        blocks = [unit.area.in_plane(*p.shifts[plane])] if plane else parts_of(unit.area, unit.parts)
        for part, block in enumerate(blocks):
            if unit.kind == "intra" and plane and unit.chroma_mode in (1, 2, 3):
                luma = on_chroma_grid(p.planes[0], *p.shifts[plane])
                samples[block.place] = predict_from_luma(samples, luma, block, unit.chroma_mode)
            elif unit.kind == "intra":
                mode = {4: 0, 5: 50, 6: 18, 7: 1}.get(plane and unit.chroma_mode, unit.modes[part])
                samples[block.place] = predict_intra(samples, block, mode)
            if (plane, part) in unit.blocks:
                q = clip(unit.qp + p.chroma_offset, 0, 126) if plane else unit.qp
                samples[block.place] = pixel(samples[block.place] + residual(*unit.blocks[plane, part], q))
