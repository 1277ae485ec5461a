"""block/syntax.md. `p` is the picture being decoded, and `s` its symbols."""

import functools

import numpy as np

from .motion import merge_candidates, moved, predictors, straddles
from .notation import Area, Cell, Slot, Unit, clip, in_use, is_warped, log, motion_of, toward, within
from .symbols import Tape, starting_contexts

WHOLE, QUARTERS, ROWS, COLUMNS = range(4)
CLASS_STEPS = (1, 3, 5, 8, 11, 15, 20, 26, 34, 45, 60, 82, 120)
NEXT_STATE = ((0, 7, 1, 6, 2, 5, 3, 4), (2, 5, 3, 4, 0, 7, 1, 6))


def read_header(p, s):
    n = len(p.references)
    p.qp = p.running = s.uniform(0, 127)
    parent = p.references[s.uniform(0, min(n, 2))] if "inherit" in p.tools and n else None
    p.contexts = s.contexts = starting_contexts(p.references, parent)
    p.varying = s.flag("VARYING")
    p.finest = 1 + s.index("FINEST", 0, 4)
    p.chroma_offset = within((n and p.references[0].chroma_offset) + s.signed("CHROMA_OFFSET", 0, 127), 63)
    fades, fade = [], (0, 0)
    for _ in range(n):
        faded = "fades" in p.tools and s.flag("FADED", any(fade))
        fade = (s.signed("FADE", 0, 255), s.signed("FADE", 0, 1023)) if faded else (0, 0)
        fades.append(fade)
    return fades


def parts_of(area, split, forced=False):
    columns, rows = 1 + (split in (QUARTERS, COLUMNS)), 1 + (split in (QUARTERS, ROWS))
    w, h = area.w // columns, area.h // rows
    squarer = (split == COLUMNS and area.w > area.h) or (split == ROWS and area.h > area.w)
    halvings = 0 if forced or (squarer and not area.halvings) else area.halvings + (columns != rows)
    parts = []
    for j, i in np.ndindex(rows, columns):
        above, left = (
            area.above * (j == 0) + w * (i + 1 < columns),
            (area.left + h * (j + 1 < rows)) * (i == 0),
        )
        parts.append(Area(area.x + i * w, area.y + j * h, w, h, above, left, halvings))
    return parts


def neighbours(p, area):
    left, above = p.cell(area.x - 1, area.y), p.cell(area.x, area.y - 1)
    blank = Unit(Area(0, 0, 64, 64))
    return left or above or Cell(blank, blank.motion), above or left or Cell(blank, blank.motion)


def size_class(area):
    return log(area.w * area.h) - 6


def read_split(p, s, area):
    w, h, halvings = area.w, area.h, area.halvings
    quarters = w == h and w > 8
    rows = "rectangles" in p.tools and h > 8 and w <= 2 * h
    columns = "rectangles" in p.tools and w > 8 and h <= 2 * w
    left, above = neighbours(p, area)
    finer_above, finer_left = above.unit.area.w < w, left.unit.area.h < h
    c = 2 * (3 * size_class(area) + finer_left + finer_above)
    if not ((quarters or rows or columns) and s.flag("SPLIT", c + (halvings > (w != h)))):
        return WHOLE
    if not (rows or columns) or (quarters and s.flag("QUARTERS", c + (halvings > 0))):
        return QUARTERS
    c = 3 * ((w > h) + (w >= h)) + 1 + finer_above - finer_left
    return COLUMNS if columns and (not rows or s.flag("COLUMNS", c)) else ROWS


def read_tree(p, s, area):
    """Yields each unit; the caller fills its cells before the next is read."""
    if area.x >= p.w or area.y >= p.h:
        return
    wide, tall = area.x + area.w > p.w, area.y + area.h > p.h
    if not (wide or tall):
        split = read_split(p, s, area)
    elif area.w == area.h and ((wide and tall) or "rectangles" not in p.tools):
        split = QUARTERS
    else:
        split = ROWS if tall else COLUMNS
    if split == WHOLE:
        yield read_unit(p, s, area)
    else:
        for part in parts_of(area, split, wide or tall):
            yield from read_tree(p, s, part)


def read_unit(p, s, area):
    unit, z, near = Unit(area, qp=p.qp), size_class(area), neighbours(p, area)
    kinds = [cell.unit.kind for cell in near]
    if p.references and s.flag("SKIP", 3 * z + kinds.count("skip")):
        unit.kind = "skip"
    elif p.references and not s.flag("INTRA", 3 * z + kinds.count("intra")):
        unit.kind = "inter"
    if unit.kind == "intra":
        read_intra(p, s, unit, z)
    else:
        read_motion(p, s, unit, z, near)
    if unit.kind == "intra" or (unit.kind == "inter" and (unit.source != "sent" or s.flag("RESIDUAL", z))):
        read_residual(p, s, unit, z)
    return unit


def mode_at(p, unit, x, y):
    cell = p.cell(x, y)
    owner = cell.unit if cell else unit
    for part, mode in zip(parts_of(owner.area, owner.parts), owner.modes, strict=False):
        if 0 <= x - part.x < part.w and 0 <= y - part.y < part.h:
            return mode
    return 0


def read_intra(p, s, unit, z):
    if "transform_split" in p.tools and z == 0:
        unit.parts = s.index("PARTS", 21, 4)
    for x, y, w, h, *_ in parts_of(unit.area, unit.parts):
        near = mode_at(p, unit, x - 1, y + h - 1), mode_at(p, unit, x + w - 1, y - 1)
        beside = [2 + (m - 2 + way * g) % 65 for g in (1, 2) for m in near if m > 1 for way in (-1, 1)]
        likely = list(dict.fromkeys([0, *near, *beside, 1, 50, 18, 46, 54]))[:6]
        if s.flag("LIKELY", unit.parts != WHOLE):
            unit.modes.append(likely[s.index("LIKELY_INDEX", 0 if unit.parts else 6 * (1 + (z > 2)), 6)])
        else:
            unit.modes.append([m for m in range(67) if m not in likely][s.uniform(4, 61)])
    if len(p.planes) > 1:
        modes = range(8) if "from_luma" in p.tools else (0, 4, 5, 6, 7)
        unit.chroma_mode = modes[s.index("CHROMA_MODE", 0, len(modes))]


def read_motion(p, s, unit, z, near):
    skip, candidates = unit.kind == "skip", merge_candidates(p, unit.area)
    projected = sum(cell.unit.source == "projected" for cell in near)
    if not skip and not s.flag("MERGE", z):
        unit.motion = read_sent(p, s, unit.area, candidates, sum(is_warped(cell.motion) for cell in near))
    elif "temporal" in p.tools and z and s.flag("PROJECTED", 3 * (z > 3) + projected):
        unit.source, unit.motion = "projected", p.projected[unit.area.x // 8, unit.area.y // 8]
    elif "wedges" in p.tools and s.flag("WEDGED", z):
        unit.source, unit.wedge = "wedged", s.uniform(3, 80)
        i, j = s.index("CANDIDATE", 24, 6), s.index("CANDIDATE", 32, 5)
        unit.motion, unit.other = candidates[i], candidates[j + (j >= i)]
    elif "nudge" in p.tools and s.flag("NUDGED", skip):
        slots = in_use(candidates[s.index("CANDIDATE", 16, 2)])
        length = 2 ** (max(p.finest, 2) + s.index("NUDGE", 0, 5))
        dx, dy = ((length, 0), (0, length), (-length, 0), (0, -length))[s.uniform(3, 4)]
        ways = 1, -1 if straddles(p, [slot.reference for slot in slots]) else 1
        slots = [Slot(r, moved(v, k * dx, k * dy), m) for (r, v, m), k in zip(slots, ways, strict=False)]
        unit.source, unit.motion = "nudged", motion_of(*slots)
    else:
        unit.source, unit.motion = "merged", candidates[s.index("CANDIDATE", 8 * skip, 8)]


def read_sent(p, s, area, candidates, warped_neighbours):
    n, z = len(p.references), size_class(area)
    pair = s.flag("PAIR", z)
    references = [first := s.index("REFERENCE", 4 * pair, n)]
    if pair:
        references.append(first + s.index("REFERENCE", 4 * (2 + first), n - first))
    may_warp = "warp" in p.tools and min(area.w, area.h) >= 16
    warped = may_warp and s.flag("WARPED", 3 * (z // 2 - 1) + warped_neighbours)
    precision = s.index("PRECISION", 4 * warped, 5 - p.finest)
    bits = 1 if precision == 3 else max(p.finest, 2) + precision
    slots, dx, dy = [], 0, 0
    for slot, r in enumerate(references):
        guess, g = predictors(p, candidates, r)[s.index("PREDICTOR", slot, 2)]
        if (dx or dy) and straddles(p, references) and s.flag("MIRROR"):
            dx, dy = -dx, -dy
        else:
            dx = s.signed("DIFFERENCE", 24 * (precision > 0), 16383)
            dy = s.signed("DIFFERENCE", 24 * (precision > 0) + 8 + 8 * (dx != 0), 16383)
        vector = moved([toward(each, bits) << bits for each in guess], dx << bits, dy << bits)
        warp = [0] * 4
        for k in range(4 * warped):
            expected = (g[0], g[1], g[2] - (warp[1] - g[1]), g[3] + (warp[0] - g[0]))[k]
            t = 7 - log(area.h if k % 2 else area.w)
            warp[k] = clip(toward(expected, t) + s.signed("WARP", 8 * (k // 2), 511) << t, -128, 127)
        slots.append(Slot(r, vector, tuple(warp)))
    return motion_of(*slots)


def read_pattern(p, s, unit, z):
    """The (plane, part) of each block with levels."""
    intra, luma, chroma = unit.kind == "intra", [], []
    for plane in range(1, len(p.planes)):
        if s.flag("CHROMA_CODED", 3 * (4 * intra + (z + 1) // 2) + plane - 1 + len(chroma)):
            chroma.append((plane, 0))
    if intra or not chroma or s.flag("CODED"):
        if not intra and "transform_split" in p.tools:
            unit.parts = s.index("PARTS", 3 * z, 4)
        count = len(parts_of(unit.area, unit.parts))
        for part in range(count):
            k = (1 if chroma else 2 * (z > 2)) if unit.parts == WHOLE else part and 1 + bool(luma)
            certain = not intra and not luma and part == count - 1
            if certain or s.flag("CODED", 3 * (4 * intra + unit.parts) + k):
                luma.append((0, part))
    return luma + chroma


def read_residual(p, s, unit, z):
    coded, area, intra = read_pattern(p, s, unit, z), unit.area, unit.kind == "intra"
    if not coded:
        return
    group = (area.x // 32, area.y // 32) if max(area.w, area.h) < 64 else None
    if p.varying and (group is None or group != p.group):
        p.running = clip(p.running + 4 * s.signed("QP", 0, 126), 0, 126)
    unit.qp, p.group = p.running, group
    for plane, part in coded:
        w, h = (area.in_plane(*p.shifts[plane]) if plane else parts_of(area, unit.parts)[part])[2:4]
        basis = 0
        if "bases" in p.tools and not plane and max(w, h) <= 32:
            basis = s.index("BASIS", 5 * (2 * min((log(w * h) - 3) // 2, 3) + intra), 6)
            if intra and max(w, h) <= 16 and basis < 2:
                basis = 1 - basis
        unit.blocks[plane, part] = basis, read_levels(s, w, h, 2 if plane else intra, basis)


@functools.cache
def scan_of(u, v):
    return sorted(np.ndindex(u, v), key=lambda at: (sum(at), at[0]))


def read_coordinate(s, kind, side, k):
    b = s.ones("LAST", 10 * (3 * (4 * kind + log(side) - 2) + k), 10, 2 * log(side) - 1)
    return b if b < 4 else (2 + b % 2 << b // 2 - 1) + s.raw(b // 2 - 1)


def read_nonzero(s, name, c, crowd):
    size = 1 + s.ones(name, c + 1, 4, 3)
    if size == 4:
        order = min(log((crowd >> 8) + 1), 7)
        size = min(4 + s.golomb("ESCAPE", 4 * order, 4, order), 16383)
    return -size if s.raw(1) else size


def read_levels(s, w, h, kind, basis):
    u, v = min(w, 32), min(h, 32)
    scan, a = scan_of(u, v), log(u * v)
    if isinstance(s, Tape):
        last = s.take(7, 0, u * v - 1)
    else:
        x = read_coordinate(s, kind, u, 0)
        last = scan.index((x, read_coordinate(s, kind, v, 1 + (x > 1))))
    level_set = 6 if basis == 5 else 4 + (a > 5) if kind == 2 else (a > 4) + (a > 6) + (a > 8)
    multiples, carry, state = np.zeros((w, h), int), [0] * 33, 0
    for i in range(last, -1, -1):
        x, y = scan[i]
        crowd = carry[y] + carry[y + 1]
        if isinstance(s, Tape):
            level = s.take(8 + (crowd >= 32) + (crowd >= 180), -16383, 16383)
        elif i == last:
            level = read_nonzero(s, "LAST_LEVEL", 4 * (2 * level_set + (i > 0)), crowd)
        else:
            zone = sum(each < x + y for each in (0, 2, 5, 11))
            c = 8 * (14 * (5 * level_set + zone) + sum(each <= crowd >> 2 for each in CLASS_STEPS))
            c += 4 * (state % 2)
            level = s.flag("LEVEL", c) and read_nonzero(s, "LEVEL", c, crowd)
        multiples[x, y] = max(2 * abs(level) - state % 2, 0) * (-1 if level < 0 else 1)
        carry[y] = 24 * abs(level) + (5 * crowd >> 4)
        state = NEXT_STATE[level % 2][state]
    return multiples


def read_new_filters(s, plane):
    choices = [0]
    for _ in range(0 if plane else 24):
        choices.append(choices[-1] if s.flag("SAME_FILTER") else s.uniform(0, max(choices) + 2))
    filters = [
        [s.signed("FILTER", 8 * (2 * (plane > 0) + (t >= 4)), 127) for t in range(12)]
        for _ in range(max(choices) + 1)
    ]
    return np.array(filters)[choices]


def read_filters(p, s):
    """Set the picture's filters, and return the trees that are on for each plane."""
    n, row, filtered, chosen = len(p.references), -(-p.w // 64), [], []
    for plane in range(len(p.planes)):
        filtered.append(s.flag("FILTERED", plane and 1 + filtered[0] + filtered[-1]))
        if filtered[-1] and (not n or s.flag("FRESH", plane > 0)):
            p.filters[plane] = read_new_filters(s, plane)
        elif n:
            p.filters[plane] = p.references[filtered[-1] and s.index("DONOR", 0, n)].filters[plane]
        on = []
        if filtered[-1]:
            everywhere = s.flag("EVERYWHERE", plane > 0)
            for t in range(len(p.trees)):
                if everywhere or s.flag("TREE_FILTERED", 3 * plane + (t - 1 in on) + (t - row in on)):
                    on.append(t)
        chosen.append([p.trees[t] for t in on])
    return chosen
