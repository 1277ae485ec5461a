from libc.string cimport memset

from codec._ext.block.model cimport Motion, Unit
from codec._ext.block.search.state cimport Search, Site
from codec._ext.block.table cimport sample


cdef float measure(Search* search, const Site* site, const Motion* motion, const sample* guess) noexcept nogil
cdef float rough_error(Search* search, const Site* site, const Motion* motion) noexcept nogil
cdef bint quarter_errors(Search* search, const Site* site, const Motion* motion, float* errors) noexcept nogil
cdef float prediction_bits(Search* search, const Site* site, Unit* unit) noexcept nogil


cdef inline Unit blank_unit(const Site* site, int kind, int source) noexcept nogil:
    cdef Unit unit
    memset(&unit, 0, sizeof(Unit))
    unit.area, unit.qp, unit.kind, unit.source = site.area, site.qp, kind, source
    return unit
