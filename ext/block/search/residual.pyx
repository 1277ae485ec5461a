"""The residual of one transform block: tried by an estimate in one basis or several, then settled in full."""

from libc.stdint cimport int16_t

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport BASES, SCRATCH, Area, Levels, Plane
from codec._ext.block.reconstruct cimport area_of, block_of, plane_of
from codec._ext.block.residual cimport Block
from codec._ext.block.search.estimate cimport estimate
from codec._ext.block.search.quantise cimport quantise
from codec._ext.block.search.state cimport BLOCK_LEVELS, COEFFICIENTS, spent
from codec._ext.block.syntax.residual cimport basis_choice, code_basis, has_bases
from codec._ext.block.table cimport STRIDE, sample
from codec._ext.block.transform cimport forward

cdef float PRESENCE_BITS = 0.5  # about what it costs to say that a block has levels
cdef float CLOSE = 0.9  # an estimated gain of this part of the best may turn out the larger


cdef inline float with_basis(Search* search, const Block* block, Levels* coded, float change) noexcept nogil:
    """Add the bits that name the basis; the block has no levels if they then do not pay."""
    if change < 0:
        code_basis(&search.coder, search.scene, block, coded)
        change += spent(search) + PRESENCE_BITS
    if change >= 0:
        coded.count, change = 0, 0
    return change


cdef float assess(
    Search* search, const Block* block, float weight, const sample* coefficients, Levels* coded, float best
) noexcept nogil:
    """Only the slowest search quantises what may not be kept, and then only if it may beat the `best`."""
    cdef int16_t levels[BLOCK_LEVELS]
    cdef float change = estimate(block, weight, coefficients, coded.basis)
    coded.count = 1
    if search.effort.exact and change <= best * CLOSE + 3:
        change = quantise(search, block, weight, coefficients, coded, levels)
    return with_basis(search, block, coded, change)


cdef float try_block(
    Search* search, const Site* site, Trial* trial, int which, int breadth, float best
) noexcept nogil:
    """Return the change in cost against no residual. For OTHERS, `best` is the change that USUAL gave."""
    cdef sample residual[SCRATCH]
    cdef sample coefficients[COEFFICIENTS]
    cdef Block block = block_of(search.scene, &trial.unit, which)
    cdef int plane = plane_of(which), basis, usual = basis_choice(search.scene, &block, 0)
    cdef const Plane* source = &search.brief.source[plane]
    cdef Area area = area_of(&trial.unit, which)
    cdef int x = area.x - site.area.x, y = area.y - site.area.y
    cdef Levels* kept = &trial.unit.levels[which]
    cdef Levels coded
    cdef float change
    if breadth == USUAL:
        kept[0], trial.transformed[which] = Levels(which * BLOCK_LEVELS, 0, usual), search.effort.residual
    if not search.effort.residual or breadth == OTHERS and not has_bases(search.scene, &block):
        return best
    kernels.subtract(
        residual, site.source[plane] + y * source.stride + x, source.stride,
        trial.prediction[plane] + y * STRIDE + x, block.w, block.h,
    )
    if breadth == USUAL:
        forward(trial.coefficients[which], residual, block.w, block.h, usual)
        return assess(search, &block, site.weights[plane], trial.coefficients[which], kept, 0)
    for basis in range(BASES):
        if basis == usual:
            continue
        coded = Levels(which * BLOCK_LEVELS, 0, basis)
        forward(coefficients, residual, block.w, block.h, basis)
        change = assess(search, &block, site.weights[plane], coefficients, &coded, best)
        if change < best:
            best, kept[0], trial.transformed[which] = change, coded, True
            kernels.copy(trial.coefficients[which], STRIDE, coefficients, STRIDE, block.w, block.h)
    return best


cdef float settle_block(Search* search, const Site* site, Trial* trial, int which) noexcept nogil:
    """Choose the levels of a block that has been tried, and return their true change in cost."""
    cdef Levels* coded = &trial.unit.levels[which]
    if not trial.transformed[which]:
        return 0
    cdef Block block = block_of(search.scene, &trial.unit, which)
    return with_basis(search, &block, coded, quantise(
        search, &block, site.weights[plane_of(which)], trial.coefficients[which], coded,
        trial.levels + coded.offset,
    ))
