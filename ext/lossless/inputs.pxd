"""Fetching the predictor's inputs. Most are known a row ahead, and are fetched for eight samples at once."""

from libc.stdint cimport int16_t, int32_t
from libc.string cimport memcpy

from codec._ext.lossless.predictor cimport INPUTS

cdef enum:
    RUN = 8
    GROUPS = INPUTS // RUN
    RECENT = 3  # the leading inputs, which depend on the samples just coded


cdef struct Taps:
    # An input is the value at one offset less that at another, times a gain.
    int32_t plus[INPUTS]
    int32_t minus[INPUTS]
    int16_t gains[INPUTS]


cdef struct Gathered:
    int16_t values[GROUPS][RUN * RUN]  # by group of inputs, then by sample, then by input


cdef inline void gather(const Taps* taps, const int16_t* here, Gathered* gathered) noexcept nogil:
    """Fetch along the row, then transpose 8 by 8: the compiler vectorises both."""
    cdef int16_t[INPUTS * RUN] by_input
    cdef const int16_t* plus
    cdef const int16_t* minus
    cdef Py_ssize_t group, i, x
    for i in range(INPUTS):
        plus, minus = here + taps.plus[i], here + taps.minus[i]
        for x in range(RUN):
            by_input[i * RUN + x] = (plus[x] - minus[x]) * taps.gains[i]
    for group in range(GROUPS):
        for x in range(RUN):
            for i in range(RUN):
                gathered.values[group][x * RUN + i] = by_input[(group * RUN + i) * RUN + x]


cdef inline void take(
    const Taps* taps, const Gathered* gathered, const int16_t* here, int place, int16_t* inputs
) noexcept nogil:
    """The inputs of the sample at `here`, which has this place in the gathered run."""
    cdef Py_ssize_t group, i
    for group in range(GROUPS):
        memcpy(inputs + group * RUN, &gathered.values[group][place * RUN], RUN * sizeof(int16_t))
    for i in range(RECENT):
        inputs[i] = (here[taps.plus[i]] - here[taps.minus[i]]) * taps.gains[i]
