/* Reads a Python filter and delay line into their C forms, checking every shape and index on the way.
 *
 * Each reader does nothing once an exception is set, so a caller checks only at the end.
 */
#pragma once
#include "../loans.h"

static PyObject *attribute(PyObject *owner, const char *name) {
    return PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
}

static void *array_of(Loans *loans, PyObject *owner, const char *name, const char *formats, count rows, count columns) {
    PyObject *array = attribute(owner, name);
    void *data = borrow(loans, array, name, formats, rows, columns);
    Py_XDECREF(array);
    return data;
}

static double number_of(PyObject *owner, const char *name) {
    PyObject *value = attribute(owner, name);
    double number = !value || value == Py_None ? NONE : PyFloat_AsDouble(value);
    Py_XDECREF(value);
    return number;
}

static count count_of(PyObject *owner, const char *name, count low, count high) {
    double number = number_of(owner, name);
    require(number >= low && number <= high, name);
    return PyErr_Occurred() ? low : (count)number;
}

/* The index of a text attribute in a list that ends with NULL. */
static int choice_of(PyObject *owner, const char *name, const char *const *choices) {
    PyObject *value = attribute(owner, name);
    const char *text = value ? PyUnicode_AsUTF8(value) : NULL;
    int index = 0;
    while (text && choices[index] && strcmp(text, choices[index])) index++;
    require(choices[index], name);
    Py_XDECREF(value);
    return index;
}

#define HUGE_COUNT ((count)1 << 53)
#define LARGE_COUNT ((count)1 << 30)
#define NUMBER(name) (f->name = number_of(owner, #name))
#define COUNT(name, low, high) (f->name = count_of(owner, #name, low, high))
#define ARRAY(name, rows, columns) (f->name = array_of(loans, owner, #name, "d", rows, columns))
#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

static void bind_dictionary(Loans *loans, PyObject *owner, Filter *f) {
    f->kernel = choice_of(owner, "kernel", CHOICES("gaussian", "laplacian", "polynomial"));
    NUMBER(bandwidth), COUNT(degree, 1, 100), COUNT(budget, NONE, LARGE_COUNT);
    COUNT(room, BLOCK, LARGE_COUNT), COUNT(size, 0, f->room);
    require(f->room % BLOCK == 0 && f->budget != 0, "room or budget");
    ARRAY(centres, f->inputs, f->room), ARRAY(coefficients, f->room, 0);
}

static void bind_last_centres(Loans *loans, PyObject *owner, Filter *f) {
    f->reuse = choice_of(owner, "reuse", CHOICES("centres", "inputs"));
    COUNT(held, 0, f->size < f->order ? f->size : f->order), COUNT(waiting, 0, f->order - 1);
    ARRAY(gram, f->order, f->order), ARRAY(errors, f->order, 0), ARRAY(skipped, f->order, f->inputs);
    f->recent = array_of(loans, owner, "recent", "lq", f->order, 0);
    for (count i = 0; i < f->held && !PyErr_Occurred(); i++)
        require(f->recent[i] >= 0 && f->recent[i] < f->size, "recent");
}

/* The loop that the filter names. If there is none, an exception is set. */
static const Loop *loop_of(PyObject *owner, const Loop *loop) {
    PyObject *value = attribute(owner, "loop");
    const char *name = value ? PyUnicode_AsUTF8(value) : NULL;
    while (name && loop->name && strcmp(name, loop->name)) loop++;
    require(loop->name, "loop");
    Py_XDECREF(value);
    return loop;
}

static void bind_filter(Loans *loans, PyObject *owner, Filter *f, unsigned uses) {
    COUNT(inputs, uses ? 1 : 0, LARGE_COUNT), COUNT(guarded, 0, 1), COUNT(updates, 0, HUGE_COUNT);
    if (NUMBER(clip)) NUMBER(mean_error), NUMBER(errors_seen);
    if (uses & EPSILON) NUMBER(epsilon);
    if (uses & THRESHOLD) NUMBER(threshold);
    if (uses & PROCESS_NOISE) NUMBER(process_noise);
    if (uses & SURPRISE) NUMBER(signal_variance), NUMBER(most_surprise);
    if (uses & VARIANCE) NUMBER(variance);
    if (uses & WEIGHTS) ARRAY(weights, f->inputs, 0);
    if (uses & DICTIONARY) bind_dictionary(loans, owner, f);
    if (uses & PROJECTION) {
        COUNT(rule, GRADIENT, SET_MEMBERSHIP), COUNT(order, 1, 4096);
        NUMBER(step_size), NUMBER(bound_ratio), NUMBER(gamma);
    }
    if (uses & LAST_SAMPLES) ARRAY(windows, f->order, f->inputs), ARRAY(targets, f->order, 0);
    if (uses & LAST_TARGETS) ARRAY(targets, f->order, 0);
    if (uses & LAST_CENTRES) bind_last_centres(loans, owner, f);
    if (uses & FEATURES) ARRAY(features, f->order, f->room);
    if (uses & INVERSE) {
        ARRAY(gram, f->room, f->room), ARRAY(inverse, f->room, f->room), ARRAY(values, f->room, 0);
        COUNT(removals, 0, HUGE_COUNT);
    }
    if (uses & COVARIANCE) {
        count side = f->room + (uses & WEIGHTS ? padded(f->inputs, 4) : 0);
        NUMBER(forgetting), ARRAY(covariance, side, side);
    }
    if (uses & IDLE_CENTRES) NUMBER(ridge), ARRAY(last_used, f->room, 0);
}

static void bind_line(Loans *loans, PyObject *owner, DelayLine *f, count inputs) {
    COUNT(width, 1, LARGE_COUNT), COUNT(reach, 0, LARGE_COUNT), NUMBER(offset);
    f->back = array_of(loans, owner, "back", "lq", inputs, 0);
    f->minus = array_of(loans, owner, "minus", "lq", inputs, 0);
    f->base_back = array_of(loans, owner, "base_back", "lq", ANY, 0);
    f->bases = last_shape(loans, 0);
    ARRAY(base_weight, f->bases, 0), ARRAY(shift, inputs, 0), ARRAY(gain, inputs, 0);
    count first = (f->reach + 1) * f->width - 1; /* the first target's cell */
    for (count i = 0; i < inputs && !PyErr_Occurred(); i++)
        require(f->back[i] > 0 && f->back[i] <= first && f->minus[i] >= 0 && f->minus[i] <= first, "a tap");
    for (count i = 0; i < f->bases && !PyErr_Occurred(); i++)
        require(f->base_back[i] > 0 && f->base_back[i] <= first, "the base");
}

static void set_attribute(PyObject *owner, const char *name, PyObject *value) {
    if (value && !PyErr_Occurred()) PyObject_SetAttrString(owner, name, value);
    Py_XDECREF(value);
}

#define STORE(name) set_attribute(owner, #name, PyLong_FromLongLong(f->name))
#define STORE_FLOAT(name) set_attribute(owner, #name, PyFloat_FromDouble(f->name))

/* Arrays change in place. Plain numbers must be handed back. */
static void store_numbers(PyObject *owner, const Filter *f, unsigned uses) {
    STORE(updates);
    if (f->clip) STORE_FLOAT(mean_error), STORE_FLOAT(errors_seen);
    if (uses & DICTIONARY) STORE(size);
    if (uses & PROJECTION) STORE_FLOAT(gamma);
    if (uses & VARIANCE) STORE_FLOAT(variance);
    if (uses & INVERSE) STORE(removals);
    if (uses & LAST_CENTRES) STORE(held), STORE(waiting);
}
