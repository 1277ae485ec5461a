"""The trellis with contexts of its own for each path, as in H.266's encoders (Schwarz and others, 2021).

It prices each level's flags as they will be coded, where `kernels.trellis` goes by stand-ins, and takes about
twice as long. Escapes still go by the stand-ins.
"""

cdef int16_t class_offsets[TEMPLATE_TABLE]  # by a quarter of a template: floats from the first class's prices
cdef int16_t small_templates[SMALL_STEPS][BRANCHES]


cdef inline int level_template(int whole, int branch) noexcept nogil:
    return saturate(TEMPLATE_PER_LEVEL * level_size(whole, branch))


cdef void search_paths(
    const Search* search, Trellis* trellis, float* totals, const LevelContexts* contexts, int count
) noexcept nogil:
    """Fill in the choices and the totals. The branches have been weighed with the stand-ins' prices."""
    cdef PathStep steps[MAX_BLOCK_LEVELS]
    cdef float changes[BRANCHES]
    cdef const Scan* scan = contexts.scan
    cdef const float* stand_in
    cdef PathStep* step
    cdef int i, branch, whole, table_row
    for i in range(count):
        step, whole = steps + i, trellis.wholes[i]
        table_row = min(whole, <int>SMALL_STEPS)
        stand_in = search.rates.levels[trellis.groups[i]].by_steps[table_row]
        for branch in range(BRANCHES):
            changes[branch] = trellis.branches[i][branch] - stand_in[branch]
        memcpy(step.changes, changes, sizeof(changes))
        if whole < SMALL_STEPS:
            memcpy(step.templates, small_templates[whole], sizeof(step.templates))
        else:
            for branch in range(BRANCHES):
                step.templates[branch] = level_template(whole, branch)
        step.prices = search.rates.levels[level_group(contexts, i, 0)].by_steps[table_row]
        step.row = scan.rows[i]
        step.live_rows = min(step.row + scan.places[i] - step.row * STRIDE + 2, scan.h + 1)
    kernels.trellis_paths(trellis.choices, totals, steps, trellis.starts[0], class_offsets, count)


cdef void fill_path_tables() noexcept:
    cdef int i, branch
    for i in range(TEMPLATE_TABLE):
        class_offsets[i] = template_classes[i] * (sizeof(LevelPrices) // sizeof(float))
    for i in range(SMALL_STEPS):
        for branch in range(BRANCHES):
            small_templates[i][branch] = level_template(i, branch)


fill_path_tables()
