"""The inner loops of the quality metrics, a file each. They share one namespace, and what is below."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport M_PI, cos, exp, fabs, fabsf, powf, sqrtf
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcmp, memcpy, memset

import numpy as np


cdef extern from "dsp/simd/cpu.h" nogil:
    bint smv_use_avx2()


cdef void *address(array) except NULL:
    """The start of a contiguous array. The Python side has checked its type and shape, and keeps it alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


include "rgb.pxi"
include "ssim.pxi"
include "vqm.pxi"
include "lab.pxi"
include "windows.pxi"
