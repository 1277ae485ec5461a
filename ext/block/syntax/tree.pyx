"""The syntax of a whole partition tree."""

from libc.string cimport memset

from codec._ext.block.cells cimport store_cells
from codec._ext.block.model cimport WHOLE, Unit
from codec._ext.block.partition cimport forced_split, is_outside, part_count, split_part
from codec._ext.block.symbols cimport is_reading
from codec._ext.block.syntax.residual cimport code_residual
from codec._ext.block.syntax.unit cimport code_prediction, code_split


cdef void code_tree(Coder* coder, const Scene* scene, const Area* area, Decisions* store) noexcept nogil:
    """Walk the decisions from the store's counts on. A reader fills them in, and the picture's cells too."""
    cdef int i, split = forced_split(scene, area)
    cdef Area part
    cdef Unit* unit
    if split == WHOLE:
        split = code_split(coder, scene, area, store.splits[store.split_count])
        store.splits[store.split_count] = split
        store.split_count += 1
    if split != WHOLE:
        for i in range(part_count(split)):
            part = split_part(area, split, i, scene)
            if not is_outside(scene, &part):
                code_tree(coder, scene, &part, store)
        return
    unit = store.units + store.unit_count
    store.unit_count += 1
    if is_reading(coder):
        memset(unit, 0, sizeof(Unit))
        unit.area = area[0]
    code_prediction(coder, scene, unit, NULL)
    code_residual(coder, scene, unit, store)
    if is_reading(coder):
        store_cells(scene, unit)
