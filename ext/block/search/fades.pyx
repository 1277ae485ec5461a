"""Finding a fade: the line that takes the means of a reference's blocks to those of the picture's."""

from libc.math cimport fabs, rint

from codec._ext.block.fades cimport GAIN_BITS, GAIN_LIMIT, OFFSET_LIMIT
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport Area, Plane, Vector, sample_at
from codec._ext.block.search.vectors cimport seed_of
from codec._ext.block.table cimport PEAK, clip, sample

cdef double VISIBLE = 3  # the mean change of a block, at 10 bits
cdef double LEFT_OVER = 0.8  # the most of that change that a fade may leave

cdef enum:
    SIDE = 8
    GRID = 12  # so many blocks across and down are sampled

cdef sample ZEROS[SIDE]


cdef inline double mean_at(const Plane* plane, int x, int y) noexcept nogil:
    """About mid-grey."""
    cdef const sample* block = sample_at(plane, clip(x, 0, plane.w - SIDE), clip(y, 0, plane.h - SIDE))
    return kernels.sad(block, plane.stride, ZEROS, 0, SIDE, SIDE) / <double>(SIDE * SIDE) - (PEAK + 1) // 2


cdef Fade find_fade(const Brief* brief, int reference) noexcept nogil:
    """No fade, unless one takes away a good part of a visible difference."""
    cdef double old[GRID * GRID]
    cdef double change[GRID * GRID]
    cdef const Plane* source = brief.source
    cdef const Plane* past = brief.scene.references[reference].planes
    cdef Area area = Area(0, 0, SIDE, SIDE, 0, 0, 0)
    cdef Vector vector
    cdef double gain = 0, offset = 0, before = 0, after = 0, weight, total, x, y, xx, xy
    cdef double unit = 1 << GAIN_BITS
    cdef int i
    for i in range(GRID * GRID):
        area.x = (source.w - SIDE) * (2 * (i % GRID) + 1) // (2 * GRID)
        area.y = (source.h - SIDE) * (2 * (i // GRID) + 1) // (2 * GRID)
        vector = seed_of(brief, &area, reference)
        old[i] = mean_at(past, area.x + (vector.x + 8 >> 4), area.y + (vector.y + 8 >> 4))
        change[i] = mean_at(source, area.x, area.y) - old[i]
        before += fabs(change[i])
    if before < VISIBLE * GRID * GRID:
        return Fade(0, 0)
    for _ in range(6):  # reweighted, so that blocks that changed for other reasons count little
        total = x = y = xx = xy = 0
        for i in range(GRID * GRID):
            weight = 1 / (4 + fabs(change[i] - gain * old[i] - offset))
            total, x, y = total + weight, x + weight * old[i], y + weight * change[i]
            xx, xy = xx + weight * (old[i] * old[i] + 16), xy + weight * old[i] * change[i]
        gain = (xy - x * y / total) / (xx - x * x / total) * unit
        gain = rint(min(max(gain, -unit), GAIN_LIMIT)) / unit
        offset = clip(<int>rint((y - gain * x) / total), -OFFSET_LIMIT, OFFSET_LIMIT)
    for i in range(GRID * GRID):
        after += fabs(change[i] - gain * old[i] - offset)
    return Fade(<int>(gain * unit), <int>offset) if after < LEFT_OVER * before else Fade(0, 0)
