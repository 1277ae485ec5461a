"""Least squares, from the normal equations."""

cdef enum:
    ORDER = 13  # the most unknowns, and the right-hand side


cdef inline double solve(const double[ORDER][ORDER] matrix, int n, double* unknowns) noexcept nogil:
    """The lower triangle holds the equations, and row n their right side. Return the squared error saved."""
    cdef double lower[ORDER][ORDER]
    cdef double scaled[ORDER]
    cdef double inverses[ORDER]
    cdef double total, saved = 0
    cdef int i, j, k
    for i in range(n + 1):
        for j in range(min(i + 1, n)):
            total = matrix[i][j]
            for k in range(j):
                total -= scaled[k] * lower[j][k]
            scaled[j] = total
            if j == i:
                inverses[j] = 1 / total if total > 1e-6 else 0
            lower[i][j] = total * inverses[j]
    for i in range(n - 1, -1, -1):
        saved += scaled[i] * lower[n][i]
        unknowns[i] = lower[n][i]
        for k in range(i + 1, n):
            unknowns[i] -= lower[k][i] * unknowns[k]
    return saved
