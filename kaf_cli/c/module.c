/* The extension module. _loops.pyi gives the interface of the filters' loops. */
#include "filters/binding.h"

#include <math.h>

#define WORK_PER_CALL 2e7 /* rough operations, after which Python gets its turn and sees Ctrl-C */
#define FEWEST_ROWS 8     /* each call ends with a pass over the matrices */

/* The builds that this processor can run, slowest first, and the one in use. */
static const Build *builds[3], *build;
static int usable;

/* One zeroed block for all scratch arrays, each starting on a cache line. The caller frees it. */
static void *allocate_scratch(Filter *f) {
    double **vectors[] = {&f->x, &f->distances, &f->k, f->work, f->work + 1, f->work + 2, f->work + 3, f->work + 4};
    const count n = sizeof vectors / sizeof *vectors, length = padded(f->inputs + f->room + f->order, BLOCK) + 24;
    void *block = PyErr_Occurred() ? NULL : PyMem_Calloc(n * length + f->order * f->order + 8, sizeof(double));
    if (!block) return PyErr_Occurred() ? NULL : PyErr_NoMemory();
    double *start = (double *)(((uintptr_t)block + 63) / 64 * 64);
    for (count i = 0; i < n; i++) *vectors[i] = start + i * length;
    f->square = start + n * length;
    return block;
}

static count rows_per_call(const Filter *f) {
    double features = f->room + f->inputs, order = f->order;
    double matrices = f->covariance || f->inverse ? features * features : 0;
    return FEWEST_ROWS + WORK_PER_CALL / (10 + f->room * f->inputs + order * order * (features + order) + matrices);
}

static PyObject *run(PyObject *module, PyObject *arguments) {
    PyObject *filter_object, *line_object, *cells, *bounds, *predictions;
    long long start;
    int learn;
    if (!PyArg_ParseTuple(arguments, "OOOOOLp", &filter_object, &line_object, &cells, &bounds, &predictions, &start,
                          &learn))
        return NULL;

    Loans loans = {.held = 0};
    Filter filter = {0};
    DelayLine line = {0};
    Tape tape = {.learn = learn};
    const Loop *loop = loop_of(filter_object, build->loops);
    bind_filter(&loans, filter_object, &filter, loop->uses);
    bind_line(&loans, line_object, &line, filter.inputs);
    tape.predictions = borrow(&loans, predictions, "predictions", "d", ANY, 0);
    count rows = last_shape(&loans, 0), row = start;
    require(row >= 0 && row <= rows && rows + line.reach <= HUGE_COUNT / line.width, "start");
    tape.cells = borrow(&loans, cells, "tape", "d", PyErr_Occurred() ? 0 : (line.reach + rows) * line.width, 0);
    if (bounds != Py_None && rows && (tape.low = borrow(&loans, bounds, "bounds", "d", 2, rows)) && !PyErr_Occurred())
        tape.high = tape.low + rows;

    void *scratch = allocate_scratch(&filter);
    if (scratch) {
        count stop = rows - row > rows_per_call(&filter) ? row + rows_per_call(&filter) : rows;
        Outcome outcome = loop->run(&filter, &line, &tape, &row, stop);
        if (learn) store_numbers(filter_object, &filter, loop->uses);
        if (outcome == DIVERGED) PyErr_SetNone(PyExc_FloatingPointError);
    }
    PyMem_Free(scratch);
    give_back(&loans);
    return PyErr_Occurred() ? NULL : PyLong_FromLongLong(row);
}

static PyObject *exponential(PyObject *module, PyObject *array) {
    Loans loans = {.held = 0};
    double *values = borrow(&loans, array, "values", "d", ANY, 0);
    build->exp(values, last_shape(&loans, 0));
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *kernel_sums(PyObject *module, PyObject *arguments) {
    PyObject *o[4];
    if (!PyArg_ParseTuple(arguments, "OOOO", o, o + 1, o + 2, o + 3)) return NULL;
    Loans loans = {.held = 0};
    const double *points = borrow(&loans, o[0], "points", "d", ANY, ANY);
    const count rows = last_shape(&loans, 0), inputs = last_shape(&loans, 1);
    const double *centres = borrow(&loans, o[1], "centres", "d", inputs, ANY);
    const count size = last_shape(&loans, 1);
    require(size % BLOCK == 0, "centres");
    const double *coefficients = borrow(&loans, o[2], "coefficients", "d", size, 0);
    double *sums = borrow(&loans, o[3], "sums", "d", rows, 0);
    if (!PyErr_Occurred()) build->kernel_sums(points, rows, inputs, centres, coefficients, size, sums);
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *instructions(PyObject *module, PyObject *unused) { return PyUnicode_FromString(build->name); }

static PyObject *supported(PyObject *module, PyObject *unused) {
    PyObject *names = PyTuple_New(usable);
    for (int i = 0; names && i < usable; i++) {
        PyObject *name = PyUnicode_FromString(builds[i]->name);
        if (name) PyTuple_SET_ITEM(names, i, name);
        else Py_CLEAR(names);
    }
    return names;
}

static PyObject *use(PyObject *module, PyObject *name) {
    for (int i = 0; i < usable && PyUnicode_Check(name); i++) {
        if (PyUnicode_CompareWithASCIIString(name, builds[i]->name)) continue;
        build = builds[i];
        Py_RETURN_NONE;
    }
    return PyErr_Format(PyExc_ValueError, "this processor has no loops for %R", name);
}

static void find_builds(void) {
    usable = 0;
    builds[usable++] = &baseline_build;
#if defined(__x86_64__)
#define HAS(feature) __builtin_cpu_supports(feature)
    if (HAS("avx2") && HAS("fma")) builds[usable++] = &avx2_build;
    if (HAS("avx512f") && HAS("avx512dq") && HAS("avx512vl")) builds[usable++] = &avx512_build;
#endif
    build = builds[usable - 1];
}

static PyMethodDef methods[] = {
    {"run", run, METH_VARARGS, NULL},
    {"exp", exponential, METH_O, NULL},
    {"kernel_sums", kernel_sums, METH_VARARGS, NULL},
    {"instructions", instructions, METH_NOARGS, NULL},
    {"supported", supported, METH_NOARGS, NULL},
    {"use", use, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

extern PyMethodDef running_methods[], screen_methods[], ets_methods[];

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_loops", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__loops(void) {
    find_builds();
    PyObject *module = PyModule_Create(&definition);
    PyMethodDef *others[] = {running_methods, screen_methods, ets_methods};
    for (int i = 0; i < 3; i++)
        if (module && PyModule_AddFunctions(module, others[i])) Py_CLEAR(module);
    return module;
}
