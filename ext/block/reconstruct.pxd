from libc.stdint cimport int16_t

from codec._ext.block.intra cimport chroma_direction
from codec._ext.block.model cimport INTRA, Area, Scene, Unit
from codec._ext.block.partition cimport part_of
from codec._ext.block.residual cimport Block, chroma_qp

cdef enum:
    FIRST_CHROMA = 4  # a unit's transform blocks are numbered: up to four of luma, then Cb and Cr

cdef void add_block(const Scene* scene, const Unit* unit, int which, const int16_t* levels) noexcept nogil
cdef void reconstruct(
    const Scene* scene, const Unit* unit, const int16_t* levels, bint predicted
) noexcept nogil


cdef inline int plane_of(int which) noexcept nogil:
    return max(which - FIRST_CHROMA + 1, 0)


cdef inline Area area_of(const Unit* unit, int which) noexcept nogil:
    return part_of(&unit.area, unit.parts, which) if which < FIRST_CHROMA else unit.area


cdef inline Block block_of(const Scene* scene, const Unit* unit, int which) noexcept nogil:
    cdef Area area = area_of(unit, which)
    if which < FIRST_CHROMA:
        return Block(area.w, area.h, unit.qp, unit.modes[which] if unit.kind == INTRA else -1, False)
    return Block(
        area.w >> scene.planes[1].shift_x, area.h >> scene.planes[1].shift_y, chroma_qp(scene, unit.qp),
        chroma_direction(unit) if unit.kind == INTRA else -1, True,
    )
