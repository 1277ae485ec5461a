"""The interpolation filters, one for each phase between two samples."""

from libc.math cimport M_PI, cos, exp, lround, sin

from codec._ext.block.table cimport TAP_BITS

cdef double LUMA_WINDOW = 5.0
cdef double CHROMA_WINDOW = 3.0
cdef double EDGE_WINDOW = 2.5
cdef double SMOOTHING_WIDTH = 0.85


cdef double windowed_sinc(double distance, double reach) noexcept:
    """The ideal filter under a cosine window, which would fall to zero at `reach`."""
    if distance == 0:
        return 1
    return sin(M_PI * distance) / (M_PI * distance) * cos(M_PI / 2 * distance / reach) ** 2


cdef double bell(double distance, double width) noexcept:
    return exp(-distance * distance / (2 * width * width))


cdef void fill(
    int16_t* filters, int phases, int taps, double (*shape)(double, double) noexcept, double size
) noexcept:
    """Round each filter to integers, and give the nearest tap what is missing from the sum."""
    cdef double weights[8]
    cdef double total
    cdef int phase, tap, left
    for phase in range(phases):
        total, left = 0, 1 << TAP_BITS
        for tap in range(taps):
            weights[tap] = shape(tap - (taps // 2 - 1) - <double>phase / phases, size)
            total += weights[tap]
        for tap in range(taps):
            filters[phase * taps + tap] = lround(weights[tap] / total * (1 << TAP_BITS))
            left -= filters[phase * taps + tap]
        filters[phase * taps + taps // 2 - (2 * phase <= phases)] += left


def tables():
    """The luma, chroma and two intra tables, as rows of integers."""
    return luma_filters, chroma_filters, edge_filters[0], edge_filters[1]


fill(luma_filters[0], 16, 8, windowed_sinc, LUMA_WINDOW)
fill(chroma_filters[0], 32, 4, windowed_sinc, CHROMA_WINDOW)
fill(edge_filters[0][0], 32, 4, windowed_sinc, EDGE_WINDOW)
fill(edge_filters[1][0], 32, 4, bell, SMOOTHING_WIDTH)
