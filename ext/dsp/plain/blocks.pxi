"""Plain kernels that move and mix blocks."""


cdef void copy(sample* to, int to_stride, const sample* a, int a_stride, int w, int h) noexcept nogil:
    cdef int x, y
    for y in range(h):
        for x in range(w):
            to[y * to_stride + x] = a[y * a_stride + x]


cdef void subtract(sample* to, const sample* a, int a_stride, const sample* b, int w, int h) noexcept nogil:
    cdef int x, y
    for y in range(h):
        for x in range(w):
            to[y * STRIDE + x] = a[y * a_stride + x] - b[y * STRIDE + x]


cdef void add(
    sample* to, int to_stride, const sample* a, int a_stride, const sample* b, int w, int h
) noexcept nogil:
    cdef int x, y
    for y in range(h):
        for x in range(w):
            to[y * to_stride + x] = clip_sample(a[y * a_stride + x] + b[y * STRIDE + x])


cdef void average(sample* to, int to_stride, const sample* a, const sample* b, int w, int h) noexcept nogil:
    """Turn two fine predictions into samples."""
    cdef int x, y, both
    for y in range(h):
        for x in range(w):
            both = a[y * STRIDE + x] + b[y * STRIDE + x]
            to[y * to_stride + x] = clip_sample(round_shift(both, FINE_BITS + 1))


cdef void blend(
    sample* to, int to_stride, const sample* b, const sample* mask, int mask_stride, int w, int h
) noexcept nogil:
    """Move each sample toward `b` by the 64ths that the mask gives."""
    cdef int x, y, gap
    for y in range(h):
        for x in range(w):
            gap = b[y * STRIDE + x] - to[y * to_stride + x]
            to[y * to_stride + x] += round_shift(gap * mask[y * mask_stride + x], MASK_BITS)


cdef void transpose(sample* to, int to_stride, const sample* a, int a_stride, int w, int h) noexcept nogil:
    """`w` and `h` are those of `a`."""
    cdef int x, y
    for y in range(h):
        for x in range(w):
            to[x * to_stride + y] = a[y * a_stride + x]


cdef void narrow(uint8_t* to, const sample* row, int count) noexcept nogil:
    """Round any number of samples from 10 bits to 8."""
    cdef int x
    for x in range(count):
        to[x] = min(round_shift(row[x], 2), 255)
