/* What the loops over a panel share. Like borrow, each function does nothing once an exception is set. */
#pragma once

#include "loans.h"

#include <math.h>

/* A writable C-ordered array of any shape, with this many items. */
static inline void *items(Loans *loans, PyObject *array, const char *name, const char *formats, count size) {
    Py_buffer *view = &loans->views[loans->held];
    if (PyErr_Occurred() || PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | PyBUF_WRITABLE))
        return NULL;
    loans->held++;
    require(view->itemsize == 8 && strlen(view->format) == 1 && strchr(formats, view->format[0]) &&
                (size == ANY || view->len / 8 == size), name);
    return view->buf;
}

static inline count last_size(const Loans *loans) { return PyErr_Occurred() ? 0 : loans->views[loans->held - 1].len / 8; }

/* The same for an attribute. */
static inline void *items_of(Loans *loans, PyObject *owner, const char *name, const char *formats, count size) {
    PyObject *found = PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
    void *values = found ? items(loans, found, name, formats, size) : NULL;
    Py_XDECREF(found);
    return values;
}

static inline double number_of(PyObject *owner, const char *name) {
    PyObject *found = PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
    double value = found ? PyFloat_AsDouble(found) : 0;
    Py_XDECREF(found);
    return value;
}

/* A constant of the Python class, for a struct's initialiser. */
#define READ(field) .field = number_of(owner, #field)
#define DOUBLES(type) ((count)(sizeof(type) / sizeof(double)))

/* Series i has the rows from offsets[i] up to offsets[i + 1]. */
typedef struct {
    const count *offsets;
    count series, rows;
} Segments;

static inline Segments segments(Loans *loans, PyObject *array) {
    const count *offsets = borrow(loans, array, "offsets", "lq", ANY, 0), series = last_shape(loans, 0) - 1;
    require(series >= 0 && !offsets[0], "offsets");
    for (count i = 0; i < series && !PyErr_Occurred(); i++)
        require(offsets[i] <= offsets[i + 1] && offsets[i + 1] < (count)1 << 40, "offsets");
    return PyErr_Occurred() ? (Segments){NULL, 0, 0} : (Segments){offsets, series, offsets[series]};
}

#define EACH_SERIES(i, panel) for (count i = 0, end_ = PyErr_Occurred() ? 0 : (panel).series; i < end_; i++)
#define EACH_ROW(row, panel, i) for (count row = (panel).offsets[i]; row < (panel).offsets[i + 1]; row++)

static inline PyObject *finish(Loans *loans) {
    give_back(loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double clamp(double value, double low, double high) { return lesser(greater(value, low), high); }
/* As Python's %, which is never negative. */
static inline count slot_of(count step, count period) { return (step % period + period) % period; }
