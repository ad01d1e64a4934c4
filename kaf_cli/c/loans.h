/* Borrows Python's arrays, checking their shapes. Each function does nothing once an exception is set. */
#pragma once
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "filters/filter.h"

#define ANY (-1)
#define MOST_ARRAYS 24

/* The buffers on loan from Python objects. */
typedef struct {
    Py_buffer views[MOST_ARRAYS];
    int held;
} Loans;

static inline void give_back(Loans *loans) {
    while (loans->held) PyBuffer_Release(&loans->views[--loans->held]);
}

static inline void require(bool holds, const char *what) {
    if (!holds && !PyErr_Occurred()) PyErr_Format(PyExc_ValueError, "%s does not fit the loop", what);
}

/* A C-ordered, writable array of float64 ("d") or int64 ("lq"). With columns 0 it is a vector. */
static inline void *borrow(Loans *loans, PyObject *array, const char *name, const char *formats, count rows, count columns) {
    Py_buffer *view = &loans->views[loans->held];
    if (PyErr_Occurred() || PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | PyBUF_WRITABLE))
        return NULL;
    loans->held++;
    require(view->itemsize == 8 && strlen(view->format) == 1 && strchr(formats, view->format[0]) &&
                view->ndim == (columns ? 2 : 1) && (rows == ANY || view->shape[0] == rows) &&
                (columns <= 0 || view->shape[1] == columns), name);
    return view->buf;
}

/* The length of one axis of the array last borrowed. */
static inline count last_shape(const Loans *loans, int axis) {
    return PyErr_Occurred() ? 0 : loans->views[loans->held - 1].shape[axis];
}
