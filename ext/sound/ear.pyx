"""The loops of PEAQ's two ear models that whole-array NumPy cannot do fast.

Arrays are C-contiguous doubles, and the callers in codec.quality.sound.peaq own their shapes. A `state`
carries a recursion from one call to the next, so a long signal can come in pieces.
"""

from libc.math cimport exp, fabs, log, log10, pow, sqrt

cdef enum:
    MAX_BANDS = 109
    FILTERS = 40
    STEP = 32  # samples between two outputs of the filter bank

# A recursion that decays through silence is set to zero below this, before it turns into slow subnormals.
cdef double NEGLIGIBLE = 1e-60
cdef double DECIBEL = log(10) / 10
cdef double[2][2] DC_FEEDBACK = [[1.99517, -0.995174], [1.99799, -0.997998]]


def smooth(const double[:, ::1] values, const double[::1] memory, double[::1] state, double[:, ::1] out):
    """Low-pass each column along the rows: y = memory * y + (1 - memory) * value."""
    cdef Py_ssize_t n, k
    cdef double y
    with nogil:
        for n in range(values.shape[0]):
            for k in range(values.shape[1]):
                y = memory[k] * state[k] + (1 - memory[k]) * values[n, k]
                state[k] = y if fabs(y) > NEGLIGIBLE else 0
                out[n, k] = state[k]


def spread(const double[:, ::1] patterns, const double[::1] centres, double width, double[:, ::1] out):
    """Spread each row's energy over bands `width` Bark wide; louder bands reach farther upwards."""
    cdef Py_ssize_t n, k, source, bands = patterns.shape[1]
    cdef double[MAX_BANDS] gain_below, own
    cdef double down = exp(-27 * width * DECIBEL), down_root = pow(down, 0.4)
    cdef double up, up_root, gain_above, term
    if bands > MAX_BANDS:
        raise ValueError(f"at most {MAX_BANDS} bands")
    with nogil:
        gain_below[0] = 0
        for k in range(1, bands):
            gain_below[k] = (gain_below[k - 1] + 1) * down
        for n in range(patterns.shape[0]):
            # Contributions add up as their 0.4th powers, which are geometric series too.
            for k in range(bands):
                out[n, k] = 0
            for source in range(bands):
                up = exp((-24 - 230 / centres[source] + 2 * log10(patterns[n, source])) * width * DECIBEL)
                gain_above = geometric_sum(up, bands - source)
                own[source] = pow(patterns[n, source] / (gain_below[source] + gain_above), 0.4)
                up_root = pow(up, 0.4)
                term = own[source]
                for k in range(source, bands):
                    out[n, k] += term
                    term *= up_root
            term = 0
            for k in range(bands - 1, -1, -1):
                out[n, k] += term
                out[n, k] = out[n, k] * out[n, k] * sqrt(out[n, k])
                term = (term + own[k]) * down_root


cdef inline double geometric_sum(double ratio, Py_ssize_t terms) noexcept nogil:
    if fabs(1 - ratio) < 1e-9:
        return terms
    return (1 - pow(ratio, <double>terms)) / (1 - ratio)


def reject_dc(double[::1] samples, double[:, ::1] state):
    """Run two high-pass sections in place. A row of `state` is a section's last two inputs and outputs."""
    cdef Py_ssize_t section, t
    cdef double x1, x2, y, y1, y2
    with nogil:
        for section in range(2):
            x1, x2, y1, y2 = state[section, 0], state[section, 1], state[section, 2], state[section, 3]
            for t in range(samples.shape[0]):
                y = samples[t] - 2 * x1 + x2 + DC_FEEDBACK[section][0] * y1 + DC_FEEDBACK[section][1] * y2
                if fabs(y) < NEGLIGIBLE and fabs(y1) < NEGLIGIBLE:
                    y = y1 = 0
                x1, x2, y1, y2 = samples[t], x1, y, y1
                samples[t] = y
            state[section, 0], state[section, 1], state[section, 2], state[section, 3] = x1, x2, y1, y2


def filter_bank(
    const double[::1] samples,
    const double[:, ::1] cosines,
    const double[:, ::1] sines,
    const double[::1] centres,
    double spacing,
    double[::1] slopes,
    double[:, ::1] out,
):
    """Filter, spread over bands `spacing` Bark apart, and write a row of energies for every 32nd sample.

    Row u of `cosines` and `sines` holds the taps u samples from the filters' common centre, longest filter
    first. The first centre is at sample len(cosines) - 1. `slopes` is the state.
    """
    cdef Py_ssize_t p, reach = cosines.shape[0]
    cdef double[FILTERS] re, im
    if cosines.shape[1] != FILTERS or samples.shape[0] < STEP * (out.shape[0] - 1) + 2 * reach - 1:
        raise ValueError("the filters do not fit the samples")
    with nogil:
        for p in range(out.shape[0]):
            convolve(&samples[STEP * p + reach - 1], &cosines[0, 0], &sines[0, 0], reach, re, im)
            spread_upwards(re, im, &centres[0], spacing, &slopes[0])
            spread_downwards(re, im, spacing, &out[p, 0])


cdef inline void convolve(
    const double* centre, const double* cosines, const double* sines, Py_ssize_t reach, double* re, double* im
) noexcept nogil:
    """The real part of each filter is even and the imaginary part odd, so one tap serves two samples."""
    cdef Py_ssize_t u, k, live = FILTERS
    cdef double even, odd
    for k in range(FILTERS):
        re[k] = cosines[k] * centre[0]
        im[k] = 0
    for u in range(1, reach):
        cosines += FILTERS
        sines += FILTERS
        while live and cosines[live - 1] == 0 and sines[live - 1] == 0:
            live -= 1  # that filter has ended
        even, odd = centre[-u] + centre[u], centre[-u] - centre[u]
        for k in range(live):
            re[k] += cosines[k] * even
            im[k] += sines[k] * odd


cdef inline void spread_upwards(
    double* re, double* im, const double* centres, double spacing, double* slopes
) noexcept nogil:
    cdef Py_ssize_t k, source
    cdef double energy, gain, x, y, weight = exp(-STEP / 4800.0)
    for source in range(FILTERS - 1, -1, -1):  # from the top, so that a source is still unspread
        x, y = re[source], im[source]
        energy = x * x + y * y
        gain = 0
        if energy > 0:
            gain = exp(-max(4.0, 24 + 230 / centres[source] - 2 * log10(energy)) * spacing * DECIBEL / 2)
        gain = weight * gain + (1 - weight) * slopes[source]
        slopes[source] = gain if gain > NEGLIGIBLE else 0
        for k in range(source + 1, FILTERS):
            x *= gain
            y *= gain
            re[k] += x
            im[k] += y


cdef inline void spread_downwards(
    const double* re, const double* im, double spacing, double* energies
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double x = 0, y = 0, gain = exp(-31 * spacing * DECIBEL / 2)
    for k in range(FILTERS - 1, -1, -1):
        x = x * gain + re[k]
        y = y * gain + im[k]
        energies[k] = x * x + y * y
