"""Fitting ALF's Wiener filters to a picture: classes share a filter until one of their own is worth its bits.

Classes are merged greedily, as in Tsai and others, 2013.
"""

cdef enum:
    FILTER_BITS = 62  # about what one more filter costs
    ROUNDING_PASSES = 4

cdef double COEFFICIENT_UNIT = 1.0 / (1 << ALF_BITS)
cdef double SAME_FILTER_BITS = 0.7, OTHER_FILTER_BITS = 1.5  # to name a class's filter


cdef struct AlfStatistics:
    # Per class, the normal equations of its filter, weighted so that errors come out in bits.
    Equations matrices[ALF_CLASSES]


cdef struct ClassGroups:
    Equations matrices[ALF_CLASSES]
    double savings[ALF_CLASSES]
    double losses[ALF_CLASSES][ALF_CLASSES]  # by merging two groups, the later one first
    int leaders[ALF_CLASSES]  # each class's group, named by its first class


cdef inline float coefficient_bits(int value) noexcept nogil:
    return 1.6 * floor_log2(magnitude(value)) + 3.5 if value else 2


cdef double filter_saving(const int16_t* coefficients, const Equations matrix) noexcept nogil:
    cdef double total = 0, row
    cdef int i, j
    for i in range(ALF_TAPS):
        row = 0.5 * matrix[i][i] * coefficients[i]
        for j in range(i):
            row += matrix[i][j] * coefficients[j]
        total += 2 * coefficients[i] * COEFFICIENT_UNIT * (matrix[ALF_TAPS][i] - row * COEFFICIENT_UNIT)
    return total


cdef float alf_saving(const AlfFilters* alf, const AlfStatistics* statistics) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(ALF_CLASSES):
        total += filter_saving(alf.filters[alf.filter_of_class[i]], statistics.matrices[i])
    return total


cdef void step_coefficient(int16_t* coefficients, const Equations matrix, int i) noexcept nogil:
    """Move one coefficient up, down or to zero, if that saves more error than it costs bits."""
    cdef int j, value = coefficients[i]
    cdef int[3] steps = [1, -1, -value]
    cdef double move, gain, slope = matrix[ALF_TAPS][i]
    for j in range(ALF_TAPS):
        slope -= matrix[max(i, j)][min(i, j)] * coefficients[j] * COEFFICIENT_UNIT
    for j in range(3):
        move = steps[j] * COEFFICIENT_UNIT
        gain = move * (2 * slope - move * matrix[i][i])
        gain += coefficient_bits(value) - coefficient_bits(value + steps[j])
        if gain > 0 and magnitude(value + steps[j]) <= ALF_COEFFICIENT_LIMIT:
            coefficients[i] = value + steps[j]


cdef float fit_filter(int16_t* coefficients, const Equations matrix) noexcept nogil:
    """Solve, round, and then step each coefficient while that pays. Return the filter's bits."""
    cdef double exact[MAX_EQUATIONS]
    cdef float bits = 0
    cdef int i
    least_squares(matrix, ALF_TAPS, exact)
    for i in range(ALF_TAPS):
        coefficients[i] = <int16_t>rint(limited(exact[i] / COEFFICIENT_UNIT, ALF_COEFFICIENT_LIMIT))
    for _ in range(ROUNDING_PASSES):
        for i in range(ALF_TAPS):
            step_coefficient(coefficients, matrix, i)
    for i in range(ALF_TAPS):
        bits += coefficient_bits(coefficients[i])
    return bits


cdef inline void add_equations(Equations to, const Equations a, const Equations b) noexcept nogil:
    cdef int i, j
    for i in range(MAX_EQUATIONS):
        for j in range(MAX_EQUATIONS):
            to[i][j] = a[i][j] + b[i][j]


cdef double best_saving(const Equations matrix) noexcept nogil:
    cdef double unknowns[MAX_EQUATIONS]
    return least_squares(matrix, ALF_TAPS, unknowns)


cdef void weigh_group_merge(ClassGroups* groups, int a, int b) noexcept nogil:
    cdef Equations both
    add_equations(both, groups.matrices[a], groups.matrices[b])
    groups.losses[max(a, b)][min(a, b)] = groups.savings[a] + groups.savings[b] - best_saving(both)


cdef void merge_groups(ClassGroups* groups, int first, int later) noexcept nogil:
    cdef int i
    add_equations(groups.matrices[first], groups.matrices[first], groups.matrices[later])
    groups.savings[first] = best_saving(groups.matrices[first])
    for i in range(ALF_CLASSES):
        if groups.leaders[i] == later:
            groups.leaders[i] = first


cdef void form_groups(ClassGroups* groups, int classes) noexcept nogil:
    """Keep merging the two groups that lose least by it. A class with little to gain just joins the last."""
    cdef double least
    cdef int a, b, first, later
    for a in range(ALF_CLASSES):
        groups.leaders[a] = a if a < classes else 0
    for a in range(classes):
        groups.savings[a] = best_saving(groups.matrices[a])
        if a and groups.savings[a] < FILTER_BITS // 4:
            merge_groups(groups, groups.leaders[a - 1], a)
    for a in range(classes):
        for b in range(a):
            if groups.leaders[a] == a and groups.leaders[b] == b:
                weigh_group_merge(groups, a, b)
    while True:
        least, first, later = FILTER_BITS, 0, 0
        for a in range(classes):
            for b in range(a):
                if groups.leaders[a] == a and groups.leaders[b] == b and groups.losses[a][b] < least:
                    least, first, later = groups.losses[a][b], b, a
        if not later:
            return
        merge_groups(groups, first, later)
        for a in range(classes):
            if groups.leaders[a] == a and a != first:
                weigh_group_merge(groups, a, first)


cdef float fit_alf(AlfFilters* alf, const AlfStatistics* statistics, bint chroma) noexcept nogil:
    """Return about the bits that the filters take."""
    cdef ClassGroups groups
    cdef uint8_t* filter_of = alf.filter_of_class
    cdef float bits = 0
    cdef int i, classes = 1 if chroma else ALF_CLASSES
    memcpy(groups.matrices, statistics.matrices, sizeof(groups.matrices))
    form_groups(&groups, classes)
    memset(alf, 0, sizeof(AlfFilters))
    for i in range(classes):
        if groups.leaders[i] == i:
            filter_of[i] = alf.count
            bits += fit_filter(alf.filters[alf.count], groups.matrices[i])
            alf.count += 1
        filter_of[i] = filter_of[groups.leaders[i]]
        if i > 0 and filter_of[i] == filter_of[i - 1]:
            bits += SAME_FILTER_BITS
        elif i > 0:
            bits += OTHER_FILTER_BITS + floor_log2(alf.count)
    return bits
