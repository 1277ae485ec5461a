"""Plain kernels of the transform, and of what is measured on its coefficients."""


cdef void transform(
    sample* to, const sample* source, const int16_t* across, const int16_t* down, int in_w, int in_h,
    int out_w, int out_h, int shift_across, int shift_down,
) noexcept nogil:
    """down · source · across, for matrices of 64 by 64; `across` has its rows interleaved in pairs."""
    cdef sample middle[MAX_SIDE * MAX_SIDE]
    cdef int x, y, k, total
    for y in range(in_h):
        for x in range(out_w):
            total = 0
            for k in range(in_w):
                total += source[y * STRIDE + k] * across[(k // 2 * MAX_SIDE + x) * 2 + k % 2]
            middle[x * MAX_SIDE + y] = <sample>round_shift(total, shift_across)
    for y in range(out_h):
        for x in range(out_w):
            total = 0
            for k in range(in_h):
                total += down[y * MAX_SIDE + k] * middle[x * MAX_SIDE + k]
            to[y * STRIDE + x] = saturate(round_shift(total, shift_down))


cdef int last_above(
    const sample* coefficients, const int16_t* ranks, int w, int h, int threshold
) noexcept nogil:
    """The highest rank of a coefficient larger than the threshold, or 0."""
    cdef int x, y, last = 0
    for y in range(h):
        for x in range(w):
            if <sample>magnitude(coefficients[y * STRIDE + x]) > threshold:
                last = max(last, ranks[y * w + x])
    return last


cdef inline int log_of(float value) noexcept nogil:
    """About log2, plus a constant: the float's own exponent, and the top of its fraction."""
    return (<int32_t*>&value)[0] >> (23 - LOG_BITS)


cdef void excess(
    int32_t* sums, const sample* coefficients, const int16_t* floors, int w, int h, int scale
) noexcept nogil:
    """How far coefficients rise above floors times scale / 32768: in energy, and in its log by pairs."""
    cdef int x, y, k, floor, size, floor_energy, energy
    sums[0] = sums[1] = 0
    for y in range(h):
        for x in range(0, w, 2):
            floor_energy = energy = 0
            for k in range(x, x + 2):
                floor = round_shift(floors[y * w + k] * scale, 15)
                size = max(<sample>magnitude(coefficients[y * STRIDE + k]), floor)
                floor_energy, energy = floor_energy + floor * floor, energy + size * size
            sums[0] += energy - floor_energy
            sums[1] += log_of(energy) - log_of(floor_energy)
