"""The syntax of one block's levels: the last one's place, then each level from there back to DC."""

from libc.string cimport memset

from codec._ext.block.contexts cimport C_LAST, C_LEVEL, LAST_BINS, LEVEL_GROUP
from codec._ext.block.model cimport MAX_KEPT
from codec._ext.block.symbols cimport (
    BUSY_LEVELS, LASTS, LEARN, LOUD_LEVELS, PRICE, QUIET_LEVELS, READ, binary, golomb, is_taped, price_of,
    raw_bits, run_of_ones, taped,
)
from codec._ext.block.table cimport STRIDE, magnitude, next_state

cdef enum:  # where a level changes tracks on a tape
    BUSY_CROWD = 32
    LOUD_CROWD = 180

# A quarter of the smallest crowd of each class after the first.
cdef int[LEVEL_CROWDS - 1] CROWD_STEPS = [1, 3, 5, 8, 11, 15, 20, 26, 34, 45, 60, 82, 120]


cdef inline int band_of(int coordinate) noexcept nogil:
    """Coordinates go in bands that widen by halves of an octave: 0, 1, 2, 3, 4-5, 6-7, 8-11, ..."""
    if coordinate < 4:
        return coordinate
    return 2 * log2_of(coordinate) + (coordinate >> (log2_of(coordinate) - 1) & 1)


cdef inline int last_context(const Shape* shape, int side, int other_band) noexcept nogil:
    """The column comes first, with an `other_band` of -1; the row's contexts then depend on it."""
    cdef int known = 0 if other_band < 0 else 1 + (other_band > 1)
    return C_LAST + ((shape.last_set * 4 + log2_of(side) - 2) * 3 + known) * LAST_BINS


cdef inline int code_coordinate(Coder* coder, int context, int value, int side) noexcept nogil:
    cdef int band = run_of_ones(coder, context, LAST_BINS, band_of(value), band_of(side - 1))
    if band < 4:
        return band
    cdef int extra = (band >> 1) - 1
    return ((2 + (band & 1)) << extra) + raw_bits(coder, value, extra)


cdef int code_last(Coder* coder, const Shape* shape, int last) noexcept nogil:
    cdef const Scan* scan = shape.scan
    if is_taped(coder):
        return taped(coder, LASTS, last, 0, scan.w * scan.h - 1)
    cdef int place = scan.places[max(last, 0)]
    cdef int x = code_coordinate(coder, last_context(shape, scan.w, -1), place % STRIDE, scan.w)
    cdef int y = code_coordinate(coder, last_context(shape, scan.h, band_of(x)), place // STRIDE, scan.h)
    return scan.ranks[y * scan.w + x] - 1


cdef void price_coordinates(const Coder* coder, int context, int side, float* prices) noexcept nogil:
    cdef float ones = 0
    cdef int value, band, passed = 0
    for value in range(side):
        band = band_of(value)
        if band > passed:
            ones += price_of(coder, context + passed, 1)
            passed = band
        prices[value] = ones + max((band >> 1) - 1, 0)
        if band < band_of(side - 1):
            prices[value] += price_of(coder, context + band, 0)


cdef void price_lasts(const Coder* coder, const Shape* shape, float* across, float* down) noexcept nogil:
    """The bits of each column of the last level, and of each row: for columns 0 and 1, then for the rest."""
    price_coordinates(coder, last_context(shape, shape.scan.w, -1), shape.scan.w, across)
    price_coordinates(coder, last_context(shape, shape.scan.h, 0), shape.scan.h, down)
    price_coordinates(coder, last_context(shape, shape.scan.h, 2), shape.scan.h, down + MAX_KEPT)


cdef inline int code_nonzero(Coder* coder, int context, int level, int crowd) noexcept nogil:
    cdef int size = magnitude(level), order
    cdef int coded = 1 + run_of_ones(coder, context + 1, LEVEL_FLAGS, size - 1, LEVEL_FLAGS - 1)
    if coded == LEVEL_FLAGS:
        order = escape_order(crowd)
        coded += min(golomb(coder, escape_context(order), 4, size - coded, order), MAX_LEVEL - LEVEL_FLAGS)
    return -coded if raw_bits(coder, level < 0, 1) else coded


cdef inline void walk_levels(
    Coder* coder, int mode, const Shape* shape, int16_t* levels, int last
) noexcept nogil:
    """Each caller names its mode, and the coder is a local copy: the compiler then makes a tight loop."""
    cdef Coder local = coder[0]
    cdef Crowds crowds
    cdef int position, row, crowd, context, track, level, state = 0
    local.mode = mode
    memset(&crowds, 0, sizeof(Crowds))
    for position in range(last, -1, -1):
        row, level = shape.scan.rows[position], levels[position]
        crowd = crowd_at(&crowds, row)
        if is_taped(&local):
            track = QUIET_LEVELS if crowd < BUSY_CROWD else BUSY_LEVELS if crowd < LOUD_CROWD else LOUD_LEVELS
            level = taped(&local, track, level, -MAX_LEVEL, MAX_LEVEL)
        else:
            context = C_LEVEL + level_group(shape, position, crowd) * LEVEL_GROUP + (state & 1) * LEVEL_FLAGS
            if position == last:
                context = last_level_context(shape, position)
            if position == last or binary(&local, context, level != 0):
                level = code_nonzero(&local, context, level, crowd)
            else:
                level = 0
        levels[position] = level
        hand_on(&crowds, row, crowd, magnitude(level))
        state = next_state(state, level)
    coder[0] = local


cdef int code_levels(Coder* coder, const Shape* shape, int16_t* levels, int count) noexcept nogil:
    """Code levels of which the last is not zero, and return how many there are."""
    cdef int last = code_last(coder, shape, count - 1)
    if coder.mode == READ:
        walk_levels(coder, READ, shape, levels, last)
    elif coder.mode == PRICE:
        walk_levels(coder, PRICE, shape, levels, last)
    elif coder.mode == LEARN:
        walk_levels(coder, LEARN, shape, levels, last)
    else:
        walk_levels(coder, coder.mode, shape, levels, last)
    return last + 1


cdef void fill_crowd_classes() noexcept:
    cdef int crowd, step
    for crowd in range(CROWD_TABLE):
        for step in range(LEVEL_CROWDS - 1):
            crowd_classes[crowd] += crowd >= CROWD_STEPS[step]


fill_crowd_classes()
