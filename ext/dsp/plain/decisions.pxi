"""Plain kernels of the encoder's decisions: the quantiser's trellis, and the advisor's network."""


cdef void trellis(
    uint16_t* choices, float* totals, const float* branches, const float* starts, int count
) noexcept nogil:
    """Viterbi's search through the quantiser's states, from the last coefficient to the first.

    A coefficient has four branch costs (by quantiser, then by parity), and as many for being the first
    one coded, of which quantiser 0's count.
    Bit s of its choice says that state s is best reached by an odd level; bit 8 + s, by starting here.
    """
    cdef float reached[2][STATES]
    cdef float never = 1e30
    cdef int i, state, parity
    for state in range(STATES):
        totals[state] = never
    for i in range(count - 1, -1, -1):
        for state in range(STATES):
            for parity in range(2):
                reached[parity][NEXT_STATE[state][parity]] = (
                    totals[state] + branches[4 * i + 2 * (state & 1) + parity]
                )
        choices[i] = 0
        for state in range(STATES):
            parity = reached[1][state] < reached[0][state]
            choices[i] |= parity << state
            totals[state] = min(reached[parity][state], never)
        for parity in range(2):
            state = NEXT_STATE[0][parity]
            if starts[4 * i + parity] < totals[state]:
                choices[i] |= 1 << (STATES + state)
                totals[state] = starts[4 * i + parity]


cdef void trellis_paths(
    uint16_t* choices, float* totals, const PathStep* steps, const float* starts,
    const int16_t* class_offsets, int count,
) noexcept nogil:
    """The same, but each path keeps the templates of its own levels, and takes its prices by them.

    `class_offsets` leads from a quarter of a template to the place of its prices.
    """
    cdef int16_t templates[TEMPLATE_ROWS][STATES]  # by row
    cdef int16_t earlier[TEMPLATE_ROWS][STATES]
    cdef float reached[2][STATES]
    cdef int sums[STATES]
    cdef const PathStep* step
    cdef const float* prices
    cdef int i, state, parity, branch, before, row
    cdef bint starts_here
    memset(templates, 0, sizeof(templates))
    for state in range(STATES):
        totals[state] = 1e30
    for i in range(count - 1, -1, -1):
        step, choices[i] = steps + i, 0
        for state in range(STATES):
            sums[state] = saturate(templates[step.row][state] + templates[step.row + 1][state])
            prices = step.prices + class_offsets[min(sums[state] >> 2, TEMPLATE_TABLE - 1)]
            for parity in range(2):
                branch = 2 * (state & 1) + parity
                reached[parity][NEXT_STATE[state][parity]] = (
                    totals[state] + step.changes[branch] + prices[branch]
                )
        memcpy(earlier, templates, step.live_rows * STATES * sizeof(int16_t))
        for state in range(STATES):
            parity = reached[1][state] < reached[0][state]
            choices[i] |= parity << state
            before, totals[state] = PREVIOUS_STATE[state][parity], reached[parity][state]
            branch, parity = 2 * (before & 1) + parity, state == NEXT_STATE[0][1]
            starts_here = state == NEXT_STATE[0][parity] and starts[4 * i + parity] < totals[state]
            for row in range(step.live_rows):
                templates[row][state] = 0 if starts_here else earlier[row][before]
            if starts_here:
                choices[i] |= 1 << (STATES + state)
                totals[state], templates[step.row][state] = starts[4 * i + parity], step.templates[parity]
            else:
                templates[step.row][state] = saturate(
                    step.templates[branch] + (TEMPLATE_SHARE * sums[before] >> 4)
                )


cdef void hidden_layer(float* hidden, const float* weights, const float* inputs, int count) noexcept nogil:
    """A row of weights for each of an even count of inputs, and then the biases.

    The even and the odd inputs are summed apart, so that an addition need not wait for the one before.
    """
    cdef float odd[HIDDEN]
    cdef int i, k
    for k in range(HIDDEN):
        hidden[k], odd[k] = weights[count * HIDDEN + k], 0
    for i in range(0, count, 2):
        for k in range(HIDDEN):
            hidden[k] += inputs[i] * weights[i * HIDDEN + k]
            odd[k] += inputs[i + 1] * weights[(i + 1) * HIDDEN + k]
    for k in range(HIDDEN):
        hidden[k] += odd[k]
