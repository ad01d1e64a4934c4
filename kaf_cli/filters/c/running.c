/* Running statistics of a series. */
#include "loans.h"

#include <math.h>

/* The twin of _smooth_numpy in smoothing.py. */
static PyObject *smooth(PyObject *module, PyObject *arguments) {
    PyObject *values_object, *means_object, *counts_object, *memories_object;
    if (!PyArg_ParseTuple(arguments, "OOOO", &values_object, &means_object, &counts_object, &memories_object)) return NULL;
    Loans loans = {.held = 0};
    double *values = borrow(&loans, values_object, "values", "d", ANY, ANY);
    count series = last_shape(&loans, 0), length = last_shape(&loans, 1);
    double *means = borrow(&loans, means_object, "means", "d", series, 0);
    double *counts = borrow(&loans, counts_object, "counts", "d", series, 0);
    double *memories = borrow(&loans, memories_object, "memories", "d", series, 0);
    for (count i = 0; i < series && !PyErr_Occurred(); i++) {
        double mean = means[i], seen = counts[i], memory = memories[i], *row = values + i * length;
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

static double clamp(double value, double low, double high) { return value < low ? low : value > high ? high : value; }
static double larger(double a, double b) { return a > b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }

enum { PLACES = 48, LONG = 300, PLACE_MEMORY = 50, RECENT_MEMORY = 12, BIAS_MEMORY = 1000, FEW = 6, FEWEST_FOR_BIAS = 50 };
static const double ANOMALY = 8, CLIP = 4, GUESS = 0.25, FLOOR = 0.03, ROUNDING = 1e-13, SURE = 4, PRIOR = 3;

typedef struct {
    double count, base, mean_level, recent, after_anomaly, mean_error, mean_square, mean_scale;
} ScaleMeans;

static double relative(double level, double mean) { return (level / mean + FLOOR) / (1 + FLOOR); }

/* The twin of _track_numpy in error_scale.py. */
static PyObject *track_scale(PyObject *module, PyObject *arguments) {
    PyObject *objects[7];
    if (!PyArg_UnpackTuple(arguments, "track_scale", 7, 7, objects, objects + 1, objects + 2, objects + 3, objects + 4,
                           objects + 5, objects + 6))
        return NULL;
    Loans loans = {.held = 0};
    double *table = borrow(&loans, objects[0], "table", "d", 3, ANY);
    const count n = last_shape(&loans, 1);
    const int64_t *places = borrow(&loans, objects[1], "places", "lq", 2, n ? n : ANY);
    ScaleMeans *m = borrow(&loans, objects[2], "means", "d", sizeof *m / sizeof(double), 0);
    double *exponents = borrow(&loans, objects[3], "exponents", "d", 4, 0);
    double *information = borrow(&loans, objects[4], "information", "d", 4, 0);
    double(*place_means)[PLACES] = borrow(&loans, objects[5], "place_means", "d", 2, PLACES);
    double(*place_counts)[PLACES] = borrow(&loans, objects[6], "place_counts", "d", 2, PLACES);
    for (count i = 0; i < 2 * n && !PyErr_Occurred(); i++) require(places[i] < PLACES, "places");

    for (count row = 0, end = PyErr_Occurred() ? 0 : n; row < end; row++) {
        const double error = table[row], prediction = table[n + row], level = table[2 * n + row];
        const int64_t own[2] = {places[row], places[n + row]};
        const bool levelled = level >= 0 && m->mean_level > 0;
        double logs[4] = {levelled ? log(relative(level, m->mean_level)) : 0, 0, 0, log(m->recent)}, sum = 0;
        for (int j = 0; j < 2; j++) logs[j + 1] = own[j] < 0 ? 0 : log(place_means[j][own[j]]);
        for (int j = 0; j < 4; j++) sum += exponents[j] * logs[j];
        const double shape = exp(sum);
        const double least = m->count < FEW ? GUESS / ((m->count + 1) * (m->count + 1)) : ROUNDING * (m->base > 0);
        const double scale = table[row] = larger(fabs(prediction) * least, m->base * shape);
        const double evidence = smaller(m->count, BIAS_MEMORY) * m->mean_error * m->mean_error;
        const double doubt = SURE * (m->mean_square - m->mean_error * m->mean_error);
        const bool biased = m->count > FEWEST_FOR_BIAS && evidence > larger(doubt, 0) && m->mean_scale > 0;
        table[n + row] = biased ? (1 - doubt / evidence) * m->mean_error / m->mean_scale * scale : 0;
        if (isnan(error)) continue;

        m->count += 1;
        double size = fabs(error) / shape, gain = larger(2 / (m->count + 1), 1.0 / BIAS_MEMORY);
        m->mean_error += (error - m->mean_error) * gain;
        m->mean_square += (error * error - m->mean_square) * gain;
        m->mean_scale += (scale - m->mean_scale) * gain;
        gain = larger(3 / (m->count + 2), 1.0 / LONG);
        if (m->count > FEW && m->base > 0) {
            const bool lone = !m->after_anomaly;
            m->after_anomaly = size > ANOMALY * m->base;
            if (lone && m->after_anomaly) continue;
            const double ratio = smaller(size / m->base, CLIP);
            const double unadjusted = ratio * exp(exponents[3] * logs[3]);
            size = unadjusted * m->base;
            for (int j = 0; j < 2; j++) {
                if (own[j] < 0) continue;
                double *mean = &place_means[j][own[j]], *seen = &place_counts[j][own[j]];
                *seen = smaller(*seen + 1, PLACE_MEMORY);
                *mean += (larger(ratio * exp(exponents[j + 1] * logs[j + 1]), FLOOR * FLOOR) - *mean) / (*seen + 2);
            }
            m->recent += (larger(unadjusted, FLOOR) - m->recent) / RECENT_MEMORY;
            for (int j = 0; j < 4; j++) {
                information[j] += logs[j] * logs[j] + (PRIOR - information[j]) / BIAS_MEMORY;
                exponents[j] = clamp(exponents[j] + (ratio - 1) * logs[j] / information[j], 0, 1);
            }
        }
        m->base += (size - m->base) * gain;
        if (level >= 0) {
            const double moved = m->mean_level > 0 ? m->mean_level + (level - m->mean_level) * gain : level;
            if (levelled) m->base *= pow(relative(moved, m->mean_level), exponents[0]);
            m->mean_level = moved;
        }
    }
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

enum { FEWEST = 24, CYCLES = 8, RECENT = 10, SCREEN_MEMORY = 400 };
static const double WILD = 10, COMMON = 0.015, SPARSE = 0.2, LEVEL_GAIN = 0.3, INERT = 0.3;

typedef struct {
    double step, count, level, size, recent, zeros, wild_share, jump, lasted, sign, inertia, lowest;
} ScreenMeans;

/* The twin of _screen_numpy in screen.py. */
static PyObject *screen(PyObject *module, PyObject *arguments) {
    PyObject *objects[4];
    long long shortest;
    if (!PyArg_ParseTuple(arguments, "OOOOL", objects, objects + 1, objects + 2, objects + 3, &shortest)) return NULL;
    Loans loans = {.held = 0};
    double *values = borrow(&loans, objects[0], "values", "d", ANY, 0);
    const count n = last_shape(&loans, 0);
    ScreenMeans *m = borrow(&loans, objects[1], "means", "d", sizeof *m / sizeof(double), 0);
    double *profile = borrow(&loans, objects[2], "profile", "d", 3, ANY);
    const count period = last_shape(&loans, 1);
    double *sizes = borrow(&loans, objects[3], "sizes", "d", 2, ANY);
    const count parts = last_shape(&loans, 1);
    require(period > 0 && parts > 0 && shortest > 0 && shortest <= period && m->step >= 0 && m->step < 1e15, "screen");

    for (count row = 0, end = PyErr_Occurred() ? 0 : n; row < end; row++) {
        const count place = (count)m->step % period, part = (count)m->step % shortest * parts / shortest;
        double *departure = profile + place, *cycles = departure + period, *jumps = cycles + period;
        double *part_size = sizes + part, *part_count = part_size + parts;
        const double value = values[row];
        m->step += 1;
        if (isnan(value)) continue;
        m->count += 1;
        if (m->count == 1) m->level = m->lowest = value;
        const double expected = m->level + *departure, gain = 1 / smaller(m->count, SCREEN_MEMORY);
        const double error = value - expected, last_jump = m->jump, jump_a_cycle_ago = *jumps;
        const double usual = (*part_size * *part_count + m->size) / (*part_count + 1);
        const double limit = WILD * usual * larger(1, m->recent);
        const bool ready = m->count > FEWEST && *cycles >= 2 && limit > 1e-9 * fabs(expected);
        *jumps = m->jump = ready && fabs(error) > limit && !last_jump ? error : 0;
        if (last_jump) m->lasted = clamp(m->lasted + (error / last_jump > 0.5 ? 1 : -1), -2, 2);

        if (last_jump && error / last_jump > 0.5) {
            m->level += error;
        } else if (jump_a_cycle_ago && error / jump_a_cycle_ago > 0.5) {
            *departure += error;
            m->jump = 0;
        } else if (m->jump) {
            const bool lasts = m->lasted > 0 || (m->lasted == 0 && m->inertia > INERT && (value != 0 || m->zeros > 0));
            if (!lasts && m->wild_share < COMMON && m->zeros < SPARSE) values[row] = larger(expected, m->lowest);
        } else if (!*cycles) {
            *departure = error, *cycles = 1;
        } else {
            *cycles = smaller(*cycles + 1, CYCLES);
            m->level += LEVEL_GAIN * error;
            if (period > 1) *departure += (1 - LEVEL_GAIN) * error / *cycles;
            if (usual) m->recent += (smaller(fabs(error) / usual, WILD) - m->recent) / RECENT;
            m->size += (fabs(error) - m->size) * larger(2 / (m->count + 1), gain);
            *part_count = smaller(*part_count + 1, SCREEN_MEMORY);
            *part_size += (fabs(error) - *part_size) / *part_count;
            m->inertia += (m->sign * copysign(1, error) - m->inertia) * gain;
            m->sign = copysign(1, error);
        }
        m->lowest = smaller(m->lowest, values[row]);
        m->wild_share += ((m->jump != 0) - m->wild_share) * gain;
        m->zeros += ((value == 0) - m->zeros) * gain;
    }
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

PyMethodDef running_methods[] = {
    {"smooth", smooth, METH_VARARGS, NULL},
    {"track_scale", track_scale, METH_VARARGS, NULL},
    {"screen", screen, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
