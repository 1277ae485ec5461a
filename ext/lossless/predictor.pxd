"""Linear prediction of a sample, with weights that learn by normalised least mean squares.

Two sets of weights add up: one that all samples share, and one for each class of neighbourhood.
"""

from libc.stdint cimport int16_t, int32_t

cdef enum:
    INPUTS = 32
    CLASSES = 64
    FRACTION_BITS = 4  # of a prediction
    UNIT_BITS = 24  # of a weight
    PRODUCT_BITS = 12  # of a weight, as it is multiplied
    LEARNING_RATE = 3 << 14  # 3/64, in units of a weight over units of an error
    QUIET_ENERGY = 32  # keeps flat areas from taking huge steps


cdef struct Predictor:
    int32_t shared[INPUTS]
    int32_t own[CLASSES][INPUTS]


cdef struct Lesson:  # A change of the weights: the inputs, times a gain.
    int16_t inputs[INPUTS]
    int16_t gain
    int kind


cdef inline int predict(const Predictor* predictor, int kind, const int16_t* inputs) noexcept nogil:
    cdef const int32_t* own = predictor.own[kind]
    cdef int16_t[INPUTS] weights
    cdef int32_t total = 0
    cdef Py_ssize_t i
    for i in range(INPUTS):
        weights[i] = (predictor.shared[i] + own[i]) >> (UNIT_BITS - PRODUCT_BITS)
    for i in range(INPUTS):
        total += inputs[i] * weights[i]
    return total >> (PRODUCT_BITS - FRACTION_BITS)


cdef inline int energy_of(const int16_t* inputs) noexcept nogil:
    cdef int32_t total = 0
    cdef Py_ssize_t i
    for i in range(INPUTS):
        total += inputs[i] * inputs[i]
    return total


cdef inline void plan_lesson(Lesson* lesson, int kind, int energy, int error) noexcept nogil:
    lesson.kind = kind
    lesson.gain = max(-32767, min(32767, error * LEARNING_RATE // (energy + QUIET_ENERGY)))


cdef inline void learn(Predictor* predictor, const Lesson* lesson) noexcept nogil:
    cdef int32_t[INPUTS] changes
    cdef int32_t* own = predictor.own[lesson.kind]
    cdef Py_ssize_t i
    for i in range(INPUTS):
        changes[i] = lesson.gain * lesson.inputs[i]
    for i in range(INPUTS):
        predictor.shared[i] += changes[i]
    for i in range(INPUTS):
        own[i] += changes[i] >> 1
