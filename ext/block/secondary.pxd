from codec._ext.block.table cimport sample

cdef enum:
    SECONDARY_SIDE = 8  # the corner of coefficients that a second transform may touch
    SECONDARY_LEVELS = 16  # how many it leaves
    SECONDARY_CHOICES = 3  # counting none

cdef void apply_secondary(sample* to, const sample* coefficients, int w, int h, int mode, int choice) noexcept nogil
cdef void undo_secondary(sample* coefficients, int w, int h, int mode, int choice) noexcept nogil
