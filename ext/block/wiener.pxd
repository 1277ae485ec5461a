from libc.stdint cimport int16_t, uint8_t

from codec._ext.block.model cimport Area, Plane, Scene, Wiener
from codec._ext.block.table cimport Taps, sample

cdef uint8_t tap_orders[4][13]

cdef Taps prepare_taps(const Scene* scene, int plane, const Plane* guide) noexcept nogil
cdef void prepare_guide(const Scene* scene, const Plane* guide) noexcept nogil
cdef Area tree_in_plane(const Scene* scene, int plane, int tree) noexcept nogil
cdef void classify_tree(uint8_t* classes, const Scene* scene, int plane, const Area* area) noexcept nogil
cdef void filter_tree(
    const Plane* to, const Taps* taps, const Area* area, const uint8_t* classes, const int16_t* filters
) noexcept nogil
cdef void turn_filters(int16_t* to, const Wiener* wiener, int plane) noexcept nogil
cdef void keep_tree(const Scene* scene, int plane, const Area* area) noexcept nogil
cdef void filter_picture(const Scene* scene, const Plane* guide) noexcept nogil
