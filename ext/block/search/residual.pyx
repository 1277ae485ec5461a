"""Trying to code the residual of one transform block, in one basis or in several."""

from libc.stdint cimport int16_t
from libc.string cimport memcpy

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport BASES, COSINES, IDENTITY, SCRATCH, Area, Levels, Plane
from codec._ext.block.reconstruct cimport area_of, block_of, plane_of
from codec._ext.block.residual cimport Block
from codec._ext.block.search.quantise cimport quantise
from codec._ext.block.search.state cimport BLOCK_LEVELS, spent
from codec._ext.block.secondary cimport SECONDARY_CHOICES, apply_secondary
from codec._ext.block.syntax.residual cimport basis_choice, code_basis, has_bases, has_secondary
from codec._ext.block.table cimport STRIDE, sample
from codec._ext.block.transform cimport forward
from codec._ext.block.tune cimport T

cdef sample ZEROS[64]


cdef struct Attempt:
    Block block
    float weight, best
    Levels* kept
    int16_t* levels


cdef void attempt(Search* search, Attempt* a, const sample* coefficients, int basis, int secondary) noexcept nogil:
    """Quantise, and keep the levels if they are the best so far."""
    cdef int16_t levels[BLOCK_LEVELS]
    cdef Levels coded = Levels(a.kept.offset, 0, basis, secondary)
    cdef float change = quantise(search, &a.block, a.weight, coefficients, &coded, levels)
    if not coded.count:
        return
    code_basis(&search.coder, search.scene, &a.block, &coded)
    change += spent(search) + T[18]
    if change < a.best:
        a.best, a.kept[0] = change, coded
        memcpy(a.levels, levels, coded.count * sizeof(int16_t))


cdef inline int spread(const sample* coefficients, const Block* block) noexcept nogil:
    """The sum of magnitudes: of two bases, the one that packs the same energy into less is likely better."""
    return kernels.sad(coefficients, STRIDE, ZEROS, 0, block.w, block.h)


cdef void attempt_others(Search* search, Attempt* a, const sample* residual) noexcept nogil:
    cdef sample coefficients[<int>BASES][32 * 80]
    cdef int spreads[<int>BASES]
    cdef int basis, least = 1 << 30, usual = basis_choice(search.scene, &a.block, 0)
    if has_secondary(search.scene, &a.block):
        forward(coefficients[0], residual, a.block.w, a.block.h, COSINES)
        for basis in range(1, SECONDARY_CHOICES):
            apply_secondary(coefficients[1], coefficients[0], a.block.w, a.block.h, a.block.mode, basis)
            attempt(search, a, coefficients[1], COSINES, basis)
    if not has_bases(search.scene, &a.block):
        return
    for basis in range(BASES):
        forward(coefficients[basis], residual, a.block.w, a.block.h, basis)
        spreads[basis] = spread(coefficients[basis], &a.block)
        least = min(least, spreads[basis])
    for basis in range(BASES):
        if basis != usual and spreads[basis] <= least * (T[19] if search.effort.bases > 1 else T[20]):
            attempt(search, a, coefficients[basis], basis, 0)


cdef float try_block(Search* search, const Site* site, Trial* trial, int which, int breadth, float best) noexcept nogil:
    """Return the change in cost against no residual. For OTHERS, `best` is the change that USUAL gave."""
    cdef sample residual[SCRATCH]
    cdef sample coefficients[32 * 80]
    cdef int plane = plane_of(which), basis
    cdef const Plane* source = &search.brief.source[plane]
    cdef Area area = area_of(&trial.unit, which)
    cdef int x = area.x - site.area.x, y = area.y - site.area.y
    cdef Attempt a = Attempt(
        block_of(search.scene, &trial.unit, which), site.weights[plane], best, &trial.unit.levels[which],
        &trial.levels[which * BLOCK_LEVELS],
    )
    if breadth == USUAL:
        a.kept[0] = Levels(which * BLOCK_LEVELS, 0, COSINES, 0)
    if not search.effort.residual:
        return 0
    kernels.subtract(
        residual, site.source[plane] + y * source.stride + x, source.stride,
        trial.prediction[plane] + y * STRIDE + x, a.block.w, a.block.h,
    )
    if breadth == USUAL:
        basis = basis_choice(search.scene, &a.block, 0)
        forward(coefficients, residual, a.block.w, a.block.h, basis)
        attempt(search, &a, coefficients, basis, 0)
    else:
        attempt_others(search, &a, residual)
    return a.best
