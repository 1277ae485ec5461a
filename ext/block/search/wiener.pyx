"""Deciding a plane's Wiener filters: train new ones or take a reference's, and see which trees they help."""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from codec._ext.block.kernels cimport kernels
from codec._ext.block.model cimport WIENER_CLASSES, Area, Header, Wiener
from codec._ext.block.planes cimport extend_edges
from codec._ext.block.search.solve cimport ORDER
from codec._ext.block.search.state cimport WEIGHT_BLOCK
from codec._ext.block.search.training cimport Statistics, design_filters, saving_of
from codec._ext.block.table cimport Taps, sample
from codec._ext.block.wiener cimport (
    classify_tree, filter_tree, keep_tree, prepare_taps, tap_orders, tree_in_plane, turn_filters,
)

cdef enum:
    SAFE_BLOCKS = 1000  # so many blocks cannot overflow a partial sum
    MANY_TREES = 13  # from so many on, a share of the rows is enough to train on

cdef float FLAG_BITS = 0.7


cdef struct Tally:
    int32_t sums[WIENER_CLASSES][91 * 8]
    int blocks[WIENER_CLASSES]
    Statistics statistics


cdef void flush(Tally* tally, int kind, double weight) noexcept nogil:
    cdef const int32_t* sums = tally.sums[kind]
    cdef int i, j, k
    cdef int64_t total
    for i in range(ORDER):
        for j in range(i + 1):
            total = 0
            for k in range(8):
                total += sums[k]
            tally.statistics.matrices[kind][i][j] += weight * total
            sums += 8
    memset(tally.sums[kind], 0, sizeof(tally.sums[kind]))
    tally.blocks[kind] = 0


cdef float tree_weight(const Brief* brief, int plane, const Area* area) noexcept nogil:
    cdef const Plane* p = &brief.source[plane]
    cdef int left = (area.x << p.shift_x) // WEIGHT_BLOCK, top = (area.y << p.shift_y) // WEIGHT_BLOCK
    cdef int columns = ((area.w << p.shift_x) - 1) // WEIGHT_BLOCK + 1
    cdef int rows = ((area.h << p.shift_y) - 1) // WEIGHT_BLOCK + 1
    cdef int x, y
    cdef float total = 0
    for y in range(top, top + rows):
        for x in range(left, left + columns):
            total += brief.weights[y * brief.weight_columns + x]
    return total / (rows * columns) * (brief.chroma_weight if plane else 1)


cdef void gather(
    Tally* tally, const Brief* brief, int plane, const Taps* taps, const uint8_t* classes
) noexcept nogil:
    """Sum the products of features and errors over the trees that are flagged."""
    cdef sample features[4][ORDER * 16]
    cdef const Scene* scene = brief.scene
    cdef Area area
    cdef int tree, x, y, at, kind, trees = scene.tree_columns * scene.tree_rows
    cdef double weight = 0
    cdef int sparse = 1 if trees < MANY_TREES or brief.effort.exact else 4 if brief.effort.hasty else 2
    for tree in range(trees):
        area = tree_in_plane(scene, plane, tree)
        weight += tree_weight(brief, plane, &area) * sparse / trees
    memset(&tally.statistics, 0, sizeof(Statistics))
    for tree in range(trees):
        area = tree_in_plane(scene, plane, tree)
        for y in range(area.h // 4 if scene.filtered[tree] >> plane & 1 else 0):
            for x in range(area.w // 4 if (y + tree) % sparse == 0 else 0):
                if x % 4 == 0:
                    at = (area.y + 4 * y) * taps.stride + area.x + 4 * x
                    kernels.features(features[0], taps, at, brief.source[plane].data)
                kind = classes[256 * tree + 16 * y + x]
                kernels.correlate(tally.sums[kind >> 2], features[x % 4], tap_orders[kind & 3])
                tally.blocks[kind >> 2] += 1
                if tally.blocks[kind >> 2] == SAFE_BLOCKS:
                    flush(tally, kind >> 2, weight)
    for kind in range(WIENER_CLASSES):
        if tally.blocks[kind]:
            flush(tally, kind, weight)


cdef int64_t error_in(const Brief* brief, int plane, const sample* samples, const Area* area) noexcept nogil:
    """A tree at the picture's edge has any width that is a multiple of 4, so it goes in strips."""
    cdef int stride = brief.source[plane].stride, x = 0, w
    cdef Py_ssize_t at = <Py_ssize_t>area.y * stride + area.x
    cdef int64_t total = 0
    while x < area.w:
        w = (area.w - x) & -16 or 4
        total += kernels.sse(brief.source[plane].data + at + x, stride, samples + at + x, stride, w, area.h)
        x += w
    return total


cdef float apply(const Brief* brief, int plane, const Taps* taps, const uint8_t* classes) noexcept nogil:
    """Filter each tree that gains by it and flag those; return the gain in bits."""
    cdef int16_t filters[4 * WIENER_CLASSES * 12]
    cdef const Scene* scene = brief.scene
    cdef const Plane* filtered = &scene.frame.planes[plane]
    cdef float gain, total = 0
    cdef Area area
    cdef int tree
    turn_filters(filters, &scene.frame.header.wieners[plane], plane)
    for tree in range(scene.tree_columns * scene.tree_rows):
        area = tree_in_plane(scene, plane, tree)
        filter_tree(filtered, taps, &area, classes + 256 * tree, filters)
        gain = tree_weight(brief, plane, &area) * (
            error_in(brief, plane, taps.plane, &area) - error_in(brief, plane, filtered.data, &area)
        )
        scene.filtered[tree] &= ~(1 << plane)
        if gain > 0:
            scene.filtered[tree] |= 1 << plane
            total += gain
        else:
            keep_tree(scene, plane, &area)
        total -= FLAG_BITS
    return total


cdef float choose_filters(const Brief* brief, int plane, const Statistics* statistics) noexcept nogil:
    """Put the best of new filters and the references' in the header; return the bits that they take."""
    cdef const Scene* scene = brief.scene
    cdef Header* header = &scene.frame.header
    cdef const Wiener* theirs
    cdef float bits = design_filters(&header.wieners[plane], statistics, plane > 0)
    cdef float saving, most = saving_of(&header.wieners[plane], statistics) - bits
    cdef int reference
    header.donors[plane] = -1
    for reference in range(scene.reference_count):
        theirs = &scene.references[reference].header.wieners[plane]
        saving = saving_of(theirs, statistics)
        if theirs.count and saving > most:
            header.wieners[plane], header.donors[plane], most, bits = theirs[0], reference, saving, 0
    return bits


cdef bint choose_wiener(const Brief* brief, int plane, const Plane* guide, int rounds) noexcept nogil:
    """True if filtering pays; the frame's plane is then the filtered one.

    Each round trains on the trees that the round before helped. With none, the parent's filters are tried.
    """
    cdef const Scene* scene = brief.scene
    cdef Header* header = &scene.frame.header
    cdef int tree, trees = scene.tree_columns * scene.tree_rows
    cdef Tally* tally = <Tally*>calloc(1, sizeof(Tally) + 256 * trees)
    if not tally:
        return False
    cdef uint8_t* classes = <uint8_t*>(tally + 1)
    cdef Taps taps = prepare_taps(scene, plane, guide)
    cdef Area area
    cdef float gain = 0
    extend_edges(&scene.planes[plane], 3)
    for tree in range(trees):
        area = tree_in_plane(scene, plane, tree)
        classify_tree(classes + 256 * tree, scene, plane, &area)
        scene.filtered[tree] |= 1 << plane
    for _ in range(rounds):
        gather(tally, brief, plane, &taps, classes)
        gain = -choose_filters(brief, plane, &tally.statistics)
        gain += apply(brief, plane, &taps, classes)
        if gain <= 0:
            break
    if not rounds and scene.reference_count:
        header.donors[plane] = max(header.parent, 0)
        header.wieners[plane] = scene.references[header.donors[plane]].header.wieners[plane]
        gain = apply(brief, plane, &taps, classes) if header.wieners[plane].count else 0
    free(tally)
    if gain <= 0:
        memset(&header.wieners[plane], 0, sizeof(Wiener))
        for tree in range(trees):
            scene.filtered[tree] &= ~(1 << plane)
    return gain > 0
