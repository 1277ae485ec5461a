"""The rough cost of a motion: the Hadamard sum of its plain luma prediction's error.

The areas of a tree overlap and try much the same motions, so the sums are remembered cell by cell.
"""

from libc.stdint cimport uint32_t, uint64_t

from codec._ext.block.candidates cimport same_motion
from codec._ext.block.compensation cimport ROUGH_LUMA, compensate
from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport CELL, SCRATCH, TREE, Area, is_warped
from codec._ext.block.search.state cimport MEMOS, Memo, spent
from codec._ext.block.syntax.unit cimport code_prediction
from codec._ext.block.table cimport STRIDE


cdef inline Memo* memo_of(Search* search, const Motion* motion) noexcept nogil:
    cdef const uint32_t* words = <const uint32_t*>motion
    cdef uint32_t mixed = words[0] * 0x9E3779B1U + words[1] * 0x85EBCA6BU + words[2] * 0xC2B2AE35U
    cdef Memo* memo = search.memos + ((mixed ^ mixed >> 15) * 0x27D4EB2FU >> 16) % MEMOS
    if memo.tree != search.tree or not same_motion(&memo.motion, motion):
        memo.motion, memo.tree, memo.known = motion[0], search.tree, 0
    return memo


cdef inline int first_cell(const Area* area) noexcept nogil:
    return area.y % TREE + area.x % TREE // CELL


cdef inline uint64_t cells_of(const Area* area) noexcept nogil:
    cdef uint64_t rows = 0x0101010101010101ULL >> (TREE - area.h)
    return rows * ((1 << area.w // CELL) - 1) << first_cell(area)


cdef float measure(
    Search* search, const Site* site, const Motion* motion, const sample* guess
) noexcept nogil:
    """The cost of a prediction's error; it is remembered under the motion, if that is given."""
    cdef int stride = search.brief.source[0].stride, x, y, one, total = 0, first = first_cell(&site.area)
    if not motion or is_warped(motion):
        total = kernels.satd(site.source[0], stride, guess, STRIDE, site.area.w, site.area.h)
        return site.rough_weight * total
    cdef Memo* memo = memo_of(search, motion)
    memo.known |= cells_of(&site.area)
    for y in range(site.area.h // CELL):
        for x in range(site.area.w // CELL):
            one = kernels.satd(
                site.source[0] + CELL * (y * stride + x), stride, guess + CELL * (y * STRIDE + x), STRIDE,
                CELL, CELL
            )
            memo.sums[first + 8 * y + x] = min(one, 65535)
            total += one
    return site.rough_weight * total


cdef float rough_error(Search* search, const Site* site, const Motion* motion) noexcept nogil:
    cdef sample guess[SCRATCH]
    cdef Memo* memo = NULL if is_warped(motion) else memo_of(search, motion)
    cdef int x, y, total = 0, first = first_cell(&site.area)
    if not memo or ~memo.known & cells_of(&site.area):
        compensate(guess, STRIDE, search.scene, ROUGH_LUMA, &site.area, motion)
        return measure(search, site, motion, guess)
    for y in range(site.area.h // CELL):
        for x in range(site.area.w // CELL):
            total += memo.sums[first + 8 * y + x]
    return site.rough_weight * total


cdef bint quarter_errors(
    Search* search, const Site* site, const Motion* motion, float* errors
) noexcept nogil:
    """The costs in each quarter of the area, for a motion that has just been measured; false if unknown."""
    cdef int columns = site.area.w // CELL, rows = site.area.h // CELL, x, y
    cdef int[4] sums = [0, 0, 0, 0]
    if is_warped(motion) or rows * columns == 1:
        return False
    cdef const Memo* memo = memo_of(search, motion)
    for y in range(rows):
        for x in range(columns):
            sums[2 * (2 * y >= rows) + (2 * x >= columns)] += memo.sums[first_cell(&site.area) + 8 * y + x]
    for x in range(4):
        errors[x] = site.rough_weight * sums[x]
    return True


cdef float prediction_bits(Search* search, const Site* site, Unit* unit) noexcept nogil:
    code_prediction(&search.coder, search.scene, unit, site.candidates)
    return spent(search)
