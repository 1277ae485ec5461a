"""The syntax of one block's levels: the last one's place, then each level from there back to DC.

A level's contexts depend on a template: how large the levels to its right and below it are, which are coded
before it (Schwarz and others, 2021). H.266 sums five neighbours, and codes subblocks in several passes. Ours
has one pass, and a running sum: each row keeps its latest level, plus a fading share of that one's template.
"""

cdef enum:
    MAX_LEVEL = 16383
    TEMPLATE_PER_LEVEL = 24
    MIDDLE_TEMPLATE = 32  # from here on a level goes on the next track of a tape
    LARGE_TEMPLATE = 180
    FIRST_CHROMA_SET = 4
    TRANSFORM_SKIP_SET = 6
    FIRST_SECONDARY_SET = 7
    CHROMA_LAST_SET = 2
    SECONDARY_LAST_SET = 3

# A quarter of the smallest template of each class after the first.
cdef int[TEMPLATE_CLASSES - 1] TEMPLATE_STEPS = [1, 3, 5, 8, 11, 15, 20, 26, 34, 45, 60, 82, 120]
cdef uint8_t template_classes[TEMPLATE_TABLE]


cdef struct LevelContexts:
    # What the contexts of a block of levels depend on.
    const Scan* scan
    int level_set
    int last_set


cdef struct Templates:
    int rows[MAX_CODED_SIDE + 1]


cdef inline LevelContexts level_contexts(const TransformBlock* block, int transform_type) noexcept nogil:
    cdef const Scan* scan = scan_of(block.w, block.h)
    cdef int level_set, size = log2_of(scan.w * scan.h)
    if is_secondary(transform_type):
        return LevelContexts(scan, FIRST_SECONDARY_SET + (size > 5) + (size > 7), SECONDARY_LAST_SET)
    if transform_type == TRANSFORM_SKIP:
        level_set = TRANSFORM_SKIP_SET
    elif block.chroma:
        level_set = FIRST_CHROMA_SET + (size > 5)
    else:
        level_set = (size > 4) + (size > 6) + (size > 8)
    return LevelContexts(scan, level_set, <int>CHROMA_LAST_SET if block.chroma else block.intra)


cdef inline int template_at(const Templates* templates, Py_ssize_t row) noexcept nogil:
    return templates.rows[row] + templates.rows[row + 1]


cdef inline void update_template(
    Templates* templates, Py_ssize_t row, int template_sum, int size
) noexcept nogil:
    templates.rows[row] = TEMPLATE_PER_LEVEL * size + (TEMPLATE_SHARE * template_sum >> 4)


cdef inline int level_group(
    const LevelContexts* contexts, Py_ssize_t position, int template_sum
) noexcept nogil:
    """Numbers the groups of contexts; each has a level's flags under quantiser 0, then under quantiser 1."""
    cdef int zone = contexts.level_set * LEVEL_ZONES + contexts.scan.zones[position]
    return zone * TEMPLATE_CLASSES + template_classes[min(template_sum >> 2, TEMPLATE_TABLE - 1)]


cdef inline int level_context(
    const LevelContexts* contexts, Py_ssize_t position, int template_sum, int state
) noexcept nogil:
    return C_LEVEL + level_group(contexts, position, template_sum) * LEVEL_GROUP + (state & 1) * LEVEL_FLAGS


cdef inline int last_level_context(const LevelContexts* contexts, int position) noexcept nogil:
    return C_LAST_LEVEL + (2 * contexts.level_set + (position > 0)) * LEVEL_FLAGS


cdef inline int escape_order(int template_sum) noexcept nogil:
    return min(floor_log2((template_sum >> 8) + 1), ESCAPE_ORDERS - 1)


cdef inline int last_prefix(int coordinate) noexcept nogil:
    """Coordinates go in bands that widen by halves of an octave: 0, 1, 2, 3, 4-5, 6-7, 8-11, ..."""
    if coordinate < 4:
        return coordinate
    return 2 * floor_log2(coordinate) + (coordinate >> (floor_log2(coordinate) - 1) & 1)


cdef inline int last_context(const LevelContexts* contexts, int side, int column_prefix) noexcept nogil:
    """The column comes first, with a `column_prefix` of -1; the row's contexts then depend on it."""
    cdef int use = 0 if column_prefix < 0 else 1 + (column_prefix > 1)
    return C_LAST + ((contexts.last_set * LAST_SIDES + log2_of(side) - 2) * LAST_USES + use) * LAST_BINS


cdef inline int code_last_coordinate(SymbolCoder* coder, int context, int value, int side) noexcept nogil:
    cdef int prefix = code_unary(coder, context, LAST_BINS, last_prefix(value), last_prefix(side - 1))
    if prefix < 4:
        return prefix
    cdef int suffix_bits = (prefix >> 1) - 1
    return ((2 + (prefix & 1)) << suffix_bits) + code_bypass(coder, value, suffix_bits)


cdef int code_last_position(SymbolCoder* coder, const LevelContexts* contexts, int last) noexcept nogil:
    cdef const Scan* scan = contexts.scan
    if is_taped(coder):
        return code_on_tape(coder, LAST_TRACK, last, 0, scan.w * scan.h - 1)
    cdef int place = scan.places[max(last, 0)], x = place % STRIDE, y = place // STRIDE
    x = code_last_coordinate(coder, last_context(contexts, scan.w, -1), x, scan.w)
    y = code_last_coordinate(coder, last_context(contexts, scan.h, last_prefix(x)), y, scan.h)
    return scan.ranks[y * scan.w + x] - 1


cdef inline int code_nonzero(SymbolCoder* coder, int context, int level, int template_sum) noexcept nogil:
    cdef int order, escape, size = magnitude(level)
    cdef int coded = 1 + code_unary(coder, context + 1, LEVEL_FLAGS, size - 1, LEVEL_FLAGS - 1)
    if coded == LEVEL_FLAGS:
        order = escape_order(template_sum)
        escape = code_golomb(coder, C_ESCAPE + ESCAPE_BINS * order, ESCAPE_BINS, size - coded, order)
        coded += min(escape, MAX_LEVEL - LEVEL_FLAGS)
    return code_sign(coder, level, coded)


cdef inline int level_track(int template_sum) noexcept nogil:
    return SMALL_LEVEL_TRACK + (template_sum >= MIDDLE_TEMPLATE) + (template_sum >= LARGE_TEMPLATE)


cdef inline void walk_levels(
    SymbolCoder* coder, int mode, const LevelContexts* contexts, int16_t* levels, int last
) noexcept nogil:
    """Each caller names its mode, and the coder is a local copy: the compiler then makes a tight loop."""
    cdef SymbolCoder local = coder[0]
    cdef Templates templates
    cdef int position, row, template_sum, context, level, state = 0
    local.mode = mode
    memset(&templates, 0, sizeof(Templates))
    for position in range(last, -1, -1):
        row, level = contexts.scan.rows[position], levels[position]
        template_sum = template_at(&templates, row)
        if is_taped(&local):
            level = code_on_tape(&local, level_track(template_sum), level, -MAX_LEVEL, MAX_LEVEL)
        else:
            context = level_context(contexts, position, template_sum, state)
            if position == last:
                context = last_level_context(contexts, position)
            if position == last or code_bin(&local, context, level != 0):
                level = code_nonzero(&local, context, level, template_sum)
            else:
                level = 0
        levels[position] = level
        update_template(&templates, row, template_sum, magnitude(level))
        state = next_state(state, level)
    coder[0] = local


cdef void read_levels(
    SymbolCoder* coder, const LevelContexts* contexts, int16_t* levels, int last
) noexcept nogil:
    """Equals `walk_levels` in READ mode. Most levels are zeros, which are quicker in a loop of their own."""
    cdef SymbolCoder local = coder[0]
    cdef LevelContexts own = contexts[0]
    cdef Templates templates
    cdef Py_ssize_t position = last, row = own.scan.rows[last], context = last_level_context(&own, last)
    cdef Py_ssize_t state = 0
    cdef int level, template_sum = 0
    local.mode = READ
    memset(templates.rows, 0, (own.scan.h + 1) * sizeof(int))
    memset(levels, 0, last * sizeof(int16_t))
    while position >= 0:
        level = levels[position] = code_nonzero(&local, context, 0, template_sum)
        update_template(&templates, row, template_sum, magnitude(level))
        state = next_state(state, level)
        position -= 1
        while position >= 0:
            row = own.scan.rows[position]
            template_sum = template_at(&templates, row)
            context = level_context(&own, position, template_sum, state)
            if read_bin(&local, context):
                break
            update_template(&templates, row, template_sum, 0)
            state = next_state(state, 0)
            position -= 1
    coder.decoder = local.decoder


cdef int code_levels(
    SymbolCoder* coder, const LevelContexts* contexts, int16_t* levels, int count
) noexcept nogil:
    """Code levels of which the last is not zero, and return how many there are."""
    cdef int last = code_last_position(coder, contexts, count - 1)
    if coder.mode == READ:
        read_levels(coder, contexts, levels, last)
    elif coder.mode == PRICE:
        walk_levels(coder, PRICE, contexts, levels, last)
    elif coder.mode == WRITE:
        walk_levels(coder, WRITE, contexts, levels, last)
    elif coder.mode == ADAPT:
        walk_levels(coder, ADAPT, contexts, levels, last)
    else:
        walk_levels(coder, coder.mode, contexts, levels, last)
    return last + 1


cdef void fill_template_classes() noexcept:
    cdef int quarter, step
    for quarter in range(TEMPLATE_TABLE):
        for step in range(TEMPLATE_CLASSES - 1):
            template_classes[quarter] += quarter >= TEMPLATE_STEPS[step]


fill_template_classes()
