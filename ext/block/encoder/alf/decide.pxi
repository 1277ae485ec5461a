"""Deciding a plane's ALF: fit new filters or take a reference's, and see which CTUs they help."""

cdef enum:
    PARTIAL_SUMS = 8  # that the kernel keeps of each product
    SAFE_BLOCKS = 1000  # so many blocks cannot overflow a partial sum
    ENOUGH_CTUS = 48  # to fit on; a larger picture gives only a share of its rows
    FEW_CTUS = 20  # the same, with shortcuts
    FEATURE_BLOCKS = 4  # that one call of the kernel describes

cdef float CTU_FLAG_BITS = 0.7


cdef struct AlfSearch:
    const SearchTask* task
    int plane
    AlfTaps taps
    uint8_t* classes  # of each CTU's blocks
    # The products of features and errors, by class: in 32 bits until they might overflow, then as statistics.
    int32_t sums[ALF_CLASSES][ALF_PRODUCTS * PARTIAL_SUMS]
    int blocks[ALF_CLASSES]
    double weight
    AlfStatistics statistics


cdef void flush_sums(AlfSearch* alf, int texture) noexcept nogil:
    cdef const int32_t* sums = alf.sums[texture]
    cdef int i, j, k
    cdef int64_t total
    for i in range(MAX_EQUATIONS):
        for j in range(i + 1):
            total = 0
            for k in range(PARTIAL_SUMS):
                total += sums[k]
            alf.statistics.matrices[texture][i][j] += alf.weight * total
            sums += PARTIAL_SUMS
    memset(alf.sums[texture], 0, sizeof(alf.sums[texture]))
    alf.blocks[texture] = 0


cdef float ctu_inverse_lambda(const AlfSearch* alf, int ctu) noexcept nogil:
    cdef Area area = ctu_in_plane(alf.task.picture, 0, ctu)
    cdef float inverse_lambda = mean_inverse_lambda(alf.task, area.x, area.y, area.w, area.h)
    return inverse_lambda * (alf.task.chroma_weight if alf.plane else 1)


cdef void gather_row(AlfSearch* alf, int ctu, const Area* area, int row) noexcept nogil:
    """Sum the products over one row of a CTU's blocks."""
    cdef sample features[FEATURE_BLOCKS][MAX_EQUATIONS * ALF_BLOCK * ALF_BLOCK]
    cdef const uint8_t* classes = alf.classes + ALF_CTU_BLOCKS * ctu + ALF_ROW_BLOCKS * row
    cdef const sample* source = alf.task.source[alf.plane].data
    cdef int x, texture, orientation, start = (area.y + ALF_BLOCK * row) * alf.taps.stride + area.x
    for x in range(area.w // ALF_BLOCK):
        if x % FEATURE_BLOCKS == 0:
            kernels.alf_features(features[0], &alf.taps, start + ALF_BLOCK * x, source)
        texture, orientation = classes[x] // ALF_ORIENTATIONS, classes[x] % ALF_ORIENTATIONS
        kernels.alf_correlate(alf.sums[texture], features[x % FEATURE_BLOCKS], alf_tap_orders[orientation])
        alf.blocks[texture] += 1
        if alf.blocks[texture] == SAFE_BLOCKS:
            flush_sums(alf, texture)


cdef void gather_statistics(AlfSearch* alf) noexcept nogil:
    """Over the CTUs that use ALF, and in a large picture over only some rows of each."""
    cdef const CurrentPicture* picture = alf.task.picture
    cdef Area area
    cdef int ctu, row, texture, ctus = ctu_count(picture), row_step = 1
    if not alf.task.effort.exact:
        row_step = clip(ctus // (FEW_CTUS if alf.task.effort.shortcuts else ENOUGH_CTUS), 1, 4)
    alf.weight = 0
    for ctu in range(ctus):
        alf.weight += ctu_inverse_lambda(alf, ctu) * row_step / ctus
    memset(&alf.statistics, 0, sizeof(AlfStatistics))
    for ctu in range(ctus):
        if not ctu_uses_alf(picture, ctu, alf.plane):
            continue
        area = ctu_in_plane(picture, alf.plane, ctu)
        for row in range(area.h // ALF_BLOCK):
            if (row + ctu) % row_step == 0:
                gather_row(alf, ctu, &area, row)
    for texture in range(ALF_CLASSES):
        if alf.blocks[texture]:
            flush_sums(alf, texture)


cdef int64_t ctu_error(const AlfSearch* alf, const sample* samples, const Area* area) noexcept nogil:
    """A CTU at the picture's edge has any width that is a multiple of 4, so it goes in strips."""
    cdef const Plane* source = &alf.task.source[alf.plane]
    cdef Py_ssize_t at = <Py_ssize_t>area.y * source.stride + area.x
    cdef int w, left = area.w
    cdef int64_t total = 0
    while left:
        w = left & -16 if left >= 16 else 4
        total += kernels.sse(source.data + at, source.stride, samples + at, source.stride, w, area.h)
        at += w
        left -= w
    return total


cdef float filter_where_it_gains(AlfSearch* alf) noexcept nogil:
    """Filter the CTUs, flag those that gain by it, and return the gain in bits."""
    cdef int16_t filters[ALF_TURNED_TAPS]
    cdef const CurrentPicture* picture = alf.task.picture
    cdef const Plane* filtered = &picture.decoded.planes[alf.plane]
    cdef float gain, total = 0
    cdef Area area
    cdef int ctu
    turn_filters(filters, &picture.header.alf[alf.plane], alf.plane)
    for ctu in range(ctu_count(picture)):
        if alf.task.still_ctus[ctu]:
            continue
        area = ctu_in_plane(picture, alf.plane, ctu)
        filter_ctu(filtered, &alf.taps, &area, alf.classes + ALF_CTU_BLOCKS * ctu, filters)
        gain = ctu_inverse_lambda(alf, ctu) * (
            ctu_error(alf, alf.taps.plane, &area) - ctu_error(alf, filtered.data, &area)
        )
        set_ctu_alf(picture, ctu, alf.plane, gain > 0)
        total += max(gain, <float>0) - CTU_FLAG_BITS
    return total


cdef float choose_filters(AlfSearch* alf) noexcept nogil:
    """Put the best of new filters and the references' in the header; return the bits that they take."""
    cdef const CurrentPicture* picture = alf.task.picture
    cdef AlfFilters* ours = &picture.header.alf[alf.plane]
    cdef const AlfFilters* theirs
    cdef float bits = fit_alf(ours, &alf.statistics, alf.plane > 0)
    cdef float saving, most = alf_saving(ours, &alf.statistics) - bits
    cdef int reference
    picture.header.alf_references[alf.plane] = -1
    for reference in range(picture.reference_count):
        theirs = &picture.references[reference].header.alf[alf.plane]
        saving = alf_saving(theirs, &alf.statistics)
        if theirs.count and saving > most:
            ours[0], most, bits = theirs[0], saving, 0
            picture.header.alf_references[alf.plane] = reference
    return bits


cdef float try_inherited_filters(AlfSearch* alf) noexcept nogil:
    """Those of the reference that gives the probabilities. Return the gain in bits."""
    cdef const CurrentPicture* picture = alf.task.picture
    cdef int reference = max(picture.header.context_reference, 0)
    picture.header.alf_references[alf.plane] = reference
    picture.header.alf[alf.plane] = picture.references[reference].header.alf[alf.plane]
    return filter_where_it_gains(alf) if picture.header.alf[alf.plane].count else 0


cdef bint decide_alf(AlfSearch* alf, const SearchTask* task, int plane, int rounds) noexcept nogil:
    """True if filtering pays; the decoded plane is then the filtered one.

    Each round fits on the CTUs that the round before helped. `alf` is followed by room for the classes.
    """
    cdef const CurrentPicture* picture = task.picture
    cdef Area area
    cdef int ctu
    cdef float gain = 0
    memset(alf, 0, sizeof(AlfSearch))
    alf.task, alf.plane, alf.classes = task, plane, <uint8_t*>(alf + 1)
    alf.taps = alf_taps(picture, plane, task.alf_guide)
    for ctu in range(ctu_count(picture)):
        area = ctu_in_plane(picture, plane, ctu)
        set_ctu_alf(picture, ctu, plane, not task.still_ctus[ctu])
        if not task.still_ctus[ctu]:
            classify_ctu(alf.classes + ALF_CTU_BLOCKS * ctu, picture, plane, &area)
    for _ in range(rounds):
        gather_statistics(alf)
        gain = -choose_filters(alf)
        gain += filter_where_it_gains(alf)
        if gain <= 0:
            break
    if not rounds and picture.reference_count:
        gain = try_inherited_filters(alf)
    if gain <= 0:
        memset(&picture.header.alf[plane], 0, sizeof(AlfFilters))
    for ctu in range(ctu_count(picture)):
        if gain <= 0:
            set_ctu_alf(picture, ctu, plane, False)
        elif not ctu_uses_alf(picture, ctu, plane):
            area = ctu_in_plane(picture, plane, ctu)
            copy_ctu_unfiltered(picture, plane, &area)
    return gain > 0
