/* Running statistics of a series. */
#include "loans.h"

#include <math.h>

/* The twin of _smooth_numpy in smoothing.py. */
static PyObject *smooth(PyObject *module, PyObject *arguments) {
    PyObject *values_object, *means_object, *counts_object;
    double memory;
    if (!PyArg_ParseTuple(arguments, "OOOd", &values_object, &means_object, &counts_object, &memory)) return NULL;
    Loans loans = {.held = 0};
    double *values = borrow(&loans, values_object, "values", "d", ANY, ANY);
    count series = last_shape(&loans, 0), length = last_shape(&loans, 1);
    double *means = borrow(&loans, means_object, "means", "d", series, 0);
    double *counts = borrow(&loans, counts_object, "counts", "d", series, 0);
    for (count i = 0; i < series && !PyErr_Occurred(); i++) {
        double mean = means[i], seen = counts[i], *row = values + i * length;
        for (count t = 0; t < length; t++) {
            double value = row[t];
            row[t] = seen ? mean : NAN;
            if (isnan(value)) continue;
            seen = seen + 1 < memory ? seen + 1 : memory;
            mean += (value - mean) * (1 / seen);
        }
        means[i] = mean, counts[i] = seen;
    }
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

PyMethodDef running_methods[] = {
    {"smooth", smooth, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
