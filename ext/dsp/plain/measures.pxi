"""Plain kernels that compare two blocks: SAD, SSE, SATD, and the sums of gradients."""


cdef int sad(const sample* a, int a_stride, const sample* b, int b_stride, int w, int h) noexcept nogil:
    cdef int x, y, total = 0
    for y in range(h):
        for x in range(w):
            total += magnitude(a[y * a_stride + x] - b[y * b_stride + x])
    return total


cdef int64_t sse(const sample* a, int a_stride, const sample* b, int b_stride, int w, int h) noexcept nogil:
    cdef int x, y, error
    cdef int64_t total = 0
    for y in range(h):
        for x in range(w):
            error = a[y * a_stride + x] - b[y * b_stride + x]
            total += error * error
    return total


cdef inline int hadamard(const sample* a, int a_stride, const sample* b, int b_stride, int n) noexcept nogil:
    """The sum of magnitudes after an n by n Hadamard transform, which is one of n² points."""
    cdef int values[64]
    cdef int i, group, other, gap = 1, total = 0
    for i in range(n * n):
        values[i] = a[i // n * a_stride + i % n] - b[i // n * b_stride + i % n]
    while gap < n * n:
        for group in range(n * n // (2 * gap)):
            for i in range(2 * gap * group, 2 * gap * group + gap):
                other = values[i + gap]
                values[i + gap] = values[i] - other
                values[i] += other
        gap *= 2
    for i in range(n * n):
        total += magnitude(values[i])
    return total


cdef int satd(const sample* a, int a_stride, const sample* b, int b_stride, int w, int h) noexcept nogil:
    """A cheap stand-in for the cost of coding the difference: twice its orthonormal Hadamard magnitudes."""
    cdef int x, y, total = 0
    cdef int n = 8 if min(w, h) >= 8 else 4
    for y in range(h // n):
        for x in range(w // n):
            total += hadamard(a + n * (y * a_stride + x), a_stride, b + n * (y * b_stride + x), b_stride, n)
    return total // (n // 2)


cdef int satd_cells(
    uint16_t* sums, const sample* a, int a_stride, const sample* b, int b_stride, int w, int h
) noexcept nogil:
    """The SATD of each cell of 8x8, cut to 16 bits, and their total. The width is 8 or a multiple of 16."""
    cdef int x, y, one, total = 0
    for y in range(h // 8):
        for x in range(w // 8):
            one = satd(a + 8 * (y * a_stride + x), a_stride, b + 8 * (y * b_stride + x), b_stride, 8, 8)
            sums[y * CELL_ROW + x] = min(one, 65535)
            total += sums[y * CELL_ROW + x]
    return total


cdef void cell_errors(
    int32_t* energies, int32_t* sums, const sample* a, int a_stride, const sample* b, int w, int h
) noexcept nogil:
    """Of each cell of 8x8 in turn, the sum of its errors and of their squares. The width is at least 16."""
    cdef int x, y, cell, error
    for cell in range(w * h // 64):
        energies[cell] = sums[cell] = 0
    for y in range(h):
        for x in range(w):
            cell, error = y // 8 * (w // 8) + x // 8, a[y * a_stride + x] - b[y * STRIDE + x]
            energies[cell] += error * error
            sums[cell] += error


cdef void grid_errors(
    int16_t* sums, const sample* a, int a_stride, const sample* b, int w, int h
) noexcept nogil:
    """The SAD in each part of a block cut 8 by 8, column after column, and cut to 15 bits."""
    cdef int column, row, at_x, at_y
    for column in range(8):
        for row in range(8):
            at_x, at_y = column * w // 8, row * h // 8
            sums[8 * column + row] = saturate(
                sad(a + at_y * a_stride + at_x, a_stride, b + at_y * STRIDE + at_x, STRIDE, w // 8, h // 8)
            )


cdef void sad_cross(int32_t* sums, const sample* a, const sample* b, int stride) noexcept nogil:
    """The SADs of an 8x8 block against the places one sample right of `b`, left, below and above."""
    cdef int[4] steps = [1, -1, stride, -stride]
    cdef int i
    for i in range(4):
        sums[i] = sad(a, stride, b + steps[i], stride, 8, 8)


cdef void gradients(
    int64_t* sums, const sample* source, int stride, const sample* guess, int w, int h
) noexcept nogil:
    """The sums of gx², gx·gy, gy², gx·e and gy·e, which give the shift that cancels the error e; and e²."""
    cdef int x, y, gx, gy, error
    cdef const sample* p
    for x in range(6):
        sums[x] = 0
    for y in range(h):
        for x in range(w):
            p = source + y * stride + x
            gx, gy, error = p[1] - (p - 1)[0], p[stride] - p[-stride], p[0] - guess[y * STRIDE + x]
            sums[0] += gx * gx
            sums[1] += gx * gy
            sums[2] += gy * gy
            sums[3] += gx * error
            sums[4] += gy * error
            sums[5] += error * error
