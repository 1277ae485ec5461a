"""From a unit's decisions to its samples: the one path that both encoder and decoder take."""

from codec._ext.block.chroma cimport predict_chroma
from codec._ext.block.inter cimport predict_inter
from codec._ext.block.intra cimport Edges, gather_edges, predict_intra
from codec._ext.block.model cimport Levels, Plane, sample_at
from codec._ext.block.partition cimport part_count
from codec._ext.block.residual cimport add_residual


cdef void add_block(const Scene* scene, const Unit* unit, int which, const int16_t* levels) noexcept nogil:
    """Add one transform block's residual to its prediction, which is in the picture."""
    cdef const Levels* coded = &unit.levels[which]
    if not coded.count:
        return
    cdef const Plane* plane = &scene.planes[plane_of(which)]
    cdef Area area = area_of(unit, which)
    cdef Block block = block_of(scene, unit, which)
    add_residual(sample_at(plane, area.x, area.y), plane.stride, &block, coded, levels + coded.offset)


cdef void reconstruct(
    const Scene* scene, const Unit* unit, const int16_t* levels, bint predicted
) noexcept nogil:
    """`predicted` says that an inter unit's prediction is in the picture already."""
    cdef const Plane* planes = &scene.planes[0]
    cdef int x = unit.area.x, y = unit.area.y, i
    cdef Edges edges
    cdef Area part
    if unit.kind != INTRA and not predicted:
        for i in range(scene.plane_count):
            predict_inter(sample_at(planes + i, x, y), planes[i].stride, scene, unit, i)
    for i in range(part_count(unit.parts)):
        if unit.kind == INTRA:
            part = area_of(unit, i)
            gather_edges(&edges, planes, &part)
            predict_intra(sample_at(planes, part.x, part.y), planes.stride, &edges, unit.modes[i], False)
        add_block(scene, unit, i, levels)
    if scene.plane_count > 1:
        if unit.kind == INTRA:
            predict_chroma(
                sample_at(planes + 1, x, y), sample_at(planes + 2, x, y), planes[1].stride, scene, unit
            )
        add_block(scene, unit, FIRST_CHROMA, levels)
        add_block(scene, unit, FIRST_CHROMA + 1, levels)
