"""Checked access to an array's memory, without the build time of typed memoryviews."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* _address(object array, Py_ssize_t count, Py_ssize_t itemsize, int flags) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | flags)
    cdef void* start = view.buf
    cdef bint fits = view.itemsize == itemsize and view.len == count * itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("an array has the wrong size or type")
    return start


cdef inline const void* readable(object array, Py_ssize_t count, Py_ssize_t itemsize) except? NULL:
    """The start of a contiguous array of exactly `count` items; valid while the caller holds the array."""
    return _address(array, count, itemsize, 0)


cdef inline void* writable(object array, Py_ssize_t count, Py_ssize_t itemsize) except? NULL:
    return _address(array, count, itemsize, PyBUF_WRITABLE)
