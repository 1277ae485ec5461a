cdef void apply_secondary(sample* to, const sample* coefficients, int w, int h, int mode, int choice) noexcept nogil:
    pass


cdef void undo_secondary(sample* coefficients, int w, int h, int mode, int choice) noexcept nogil:
    pass
