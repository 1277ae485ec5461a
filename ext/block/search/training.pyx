"""Training Wiener filters: classes share a filter until one of its own is worth its bits."""

from libc.math cimport rint
from libc.stdint cimport int16_t
from libc.string cimport memcpy, memset

from codec._ext.block.model cimport log2_of
from codec._ext.block.search.solve cimport solve
from codec._ext.block.syntax.picture cimport COEFFICIENT_LIMIT
from codec._ext.block.table cimport WIENER_BITS, WIENER_TAPS, magnitude

cdef enum:
    FILTER_BITS = 62  # about what one more filter costs


cdef struct Groups:
    Equations matrices[WIENER_CLASSES]
    double savings[WIENER_CLASSES]
    double losses[WIENER_CLASSES][WIENER_CLASSES]  # by merging two groups, the later one first
    int leaders[WIENER_CLASSES]  # each class's group, named by its first class


cdef inline float coefficient_bits(int value) noexcept nogil:
    return 1.6 * log2_of(magnitude(value)) + 3.5 if value else 2


cdef double filter_saving(const int16_t* coefficients, const Equations matrix) noexcept nogil:
    cdef double total = 0, row, unit = 1.0 / (1 << WIENER_BITS)
    cdef int i, j
    for i in range(WIENER_TAPS):
        row = 0.5 * matrix[i][i] * coefficients[i]
        for j in range(i):
            row += matrix[i][j] * coefficients[j]
        total += 2 * coefficients[i] * unit * (matrix[WIENER_TAPS][i] - row * unit)
    return total


cdef float saving_of(const Wiener* wiener, const Statistics* statistics) noexcept nogil:
    cdef double total = 0
    cdef int kind
    for kind in range(WIENER_CLASSES):
        total += filter_saving(wiener.filters[wiener.choice[kind]], statistics.matrices[kind])
    return total


cdef float round_filter(int16_t* coefficients, const Equations matrix) noexcept nogil:
    """Solve, round, and then step each coefficient while that pays. Return the filter's bits."""
    cdef double exact[ORDER]
    cdef double unit = 1.0 / (1 << WIENER_BITS), pull, gain
    cdef float bits = 0
    cdef int i, j, step, value
    solve(matrix, WIENER_TAPS, exact)
    for i in range(WIENER_TAPS):
        coefficients[i] = <int16_t>rint(min(max(exact[i] / unit, -COEFFICIENT_LIMIT), COEFFICIENT_LIMIT))
    for _ in range(4):
        for i in range(WIENER_TAPS):
            pull, value = matrix[WIENER_TAPS][i], coefficients[i]
            for j in range(WIENER_TAPS):
                pull -= matrix[max(i, j)][min(i, j)] * coefficients[j] * unit
            for j in range(3):
                step = 1 - 2 * j if j < 2 else -value
                gain = step * unit * (2 * pull - step * unit * matrix[i][i])
                gain += coefficient_bits(value) - coefficient_bits(value + step)
                if gain > 0 and magnitude(value + step) <= COEFFICIENT_LIMIT:
                    coefficients[i] = value + step
    for i in range(WIENER_TAPS):
        bits += coefficient_bits(coefficients[i])
    return bits


cdef inline void add_equations(Equations to, const Equations a, const Equations b) noexcept nogil:
    cdef int i, j
    for i in range(ORDER):
        for j in range(ORDER):
            to[i][j] = a[i][j] + b[i][j]


cdef void weigh_merge(Groups* groups, int a, int b) noexcept nogil:
    cdef Equations both
    cdef double unknowns[ORDER]
    add_equations(both, groups.matrices[a], groups.matrices[b])
    cdef double apart = groups.savings[a] + groups.savings[b]
    groups.losses[max(a, b)][min(a, b)] = apart - solve(both, WIENER_TAPS, unknowns)


cdef void merge(Groups* groups, int first, int later) noexcept nogil:
    cdef double unknowns[ORDER]
    cdef int kind
    add_equations(groups.matrices[first], groups.matrices[first], groups.matrices[later])
    groups.savings[first] = solve(groups.matrices[first], WIENER_TAPS, unknowns)
    for kind in range(WIENER_CLASSES):
        if groups.leaders[kind] == later:
            groups.leaders[kind] = first


cdef void form_groups(Groups* groups, int classes) noexcept nogil:
    """Keep merging the two groups that lose least by it. A class with little to gain just joins the last."""
    cdef double unknowns[ORDER]
    cdef double least
    cdef int a, b, first, later
    for a in range(WIENER_CLASSES):
        groups.leaders[a] = a if a < classes else 0
    for a in range(classes):
        groups.savings[a] = solve(groups.matrices[a], WIENER_TAPS, unknowns)
        if a and groups.savings[a] < FILTER_BITS / 4:
            merge(groups, groups.leaders[a - 1], a)
    for a in range(classes):
        for b in range(a):
            if groups.leaders[a] == a and groups.leaders[b] == b:
                weigh_merge(groups, a, b)
    while True:
        least, first, later = FILTER_BITS, 0, 0
        for a in range(classes):
            for b in range(a):
                if groups.leaders[a] == a and groups.leaders[b] == b and groups.losses[a][b] < least:
                    least, first, later = groups.losses[a][b], b, a
        if not later:
            return
        merge(groups, first, later)
        for a in range(classes):
            if groups.leaders[a] == a and a != first:
                weigh_merge(groups, a, first)


cdef float design_filters(Wiener* wiener, const Statistics* statistics, bint chroma) noexcept nogil:
    """Return about the bits that the filters take."""
    cdef Groups groups
    cdef float bits = 0
    cdef int kind, classes = 1 if chroma else WIENER_CLASSES
    memcpy(groups.matrices, statistics.matrices, sizeof(groups.matrices))
    form_groups(&groups, classes)
    memset(wiener, 0, sizeof(Wiener))
    for kind in range(classes):
        if groups.leaders[kind] == kind:
            wiener.choice[kind] = wiener.count
            bits += round_filter(wiener.filters[wiener.count], groups.matrices[kind])
            wiener.count += 1
        wiener.choice[kind] = wiener.choice[groups.leaders[kind]]
        if kind:
            bits += 0.7 if wiener.choice[kind] == wiener.choice[kind - 1] else 1.5 + log2_of(wiener.count)
    return bits
