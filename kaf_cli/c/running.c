/* The twins of the loops in numerics/running.py, models/median.py, models/bounds.py and forecast/distribution/scale.py. */
#include "panel.h"

static PyObject *smooth(PyObject *module, PyObject *arguments) {
    PyObject *o[5];
    if (!PyArg_ParseTuple(arguments, "OOOOO", o, o + 1, o + 2, o + 3, o + 4)) return NULL;
    Loans loans = {.held = 0};
    const Segments panel = segments(&loans, o[1]);
    double *means = borrow(&loans, o[2], "means", "d", panel.series, ANY);
    const count width = last_shape(&loans, 1);
    double *counts = items(&loans, o[3], "counts", "d", panel.series * width);
    const double *memories = items(&loans, o[4], "memories", "d", panel.series * width);
    double *values = items(&loans, o[0], "values", "d", width * panel.rows);
    EACH_SERIES(i, panel) for (count k = 0, at = i * width; k < width; k++, at++) {
        double mean = means[at], seen = counts[at], *own = values + k * panel.rows;
        EACH_ROW(row, panel, i) {
            const double value = own[row];
            own[row] = seen ? mean : NAN;
            if (isnan(value)) continue;
            seen = lesser(seen + 1, memories[at]);
            mean += (value - mean) * (1 / seen);
        }
        means[at] = mean, counts[at] = seen;
    }
    return finish(&loans);
}

enum { CYCLES = 9 };

static double median_of_known(const double *slot) {
    double ordered[CYCLES];
    int n = 0;
    for (int k = 0; k < CYCLES; k++) {
        if (isnan(slot[k])) continue;
        double carried = slot[k];
        for (int j = 0; j < n; j++) {
            const double other = ordered[j];
            ordered[j] = lesser(other, carried), carried = greater(other, carried);
        }
        ordered[n++] = carried;
    }
    return n ? (ordered[(n - 1) / 2] + ordered[n / 2]) / 2 : NAN;
}

static PyObject *run_median(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[5];
    if (!PyArg_ParseTuple(arguments, "OOOOOO", &owner, o, o + 1, o + 2, o + 3, o + 4)) return NULL;
    Loans loans = {.held = 0};
    const double fade = number_of(owner, "fade");
    const Segments seasons = segments(&loans, o[1]), panel = segments(&loans, o[2]);
    require(seasons.series == panel.series, "offsets");
    double *slots = items(&loans, o[0], "slots", "d", seasons.rows * CYCLES), *values = items(&loans, o[4], "values", "d", panel.rows);
    const count *starts = items(&loans, o[3], "starts", "lq", panel.series);
    double *latest = items_of(&loans, owner, "latest", "d", 2 * panel.series);
    EACH_SERIES(i, panel) require(seasons.offsets[i + 1] > seasons.offsets[i] || panel.offsets[i + 1] == panel.offsets[i], "slots");
    EACH_SERIES(i, panel) EACH_ROW(row, panel, i) {
        const count period = seasons.offsets[i + 1] - seasons.offsets[i], step = starts[i] + row - panel.offsets[i];
        double *slot = slots + CYCLES * (seasons.offsets[i] + slot_of(step, period)), *last = latest + 2 * i, *departure = last + 1;
        const double value = values[row], usual = median_of_known(slot);
        *departure *= fade;
        values[row] = isnan(usual) ? *last : usual + *departure;
        if (isnan(value)) continue;
        *last = value, *departure = isnan(usual) ? 0 : value - usual;
        memmove(slot, slot + 1, (CYCLES - 1) * sizeof *slot), slot[CYCLES - 1] = value;
    }
    return finish(&loans);
}

typedef struct {
    double lowest, highest, first, last, steps, age, leap;
} Seen;

static PyObject *bound(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[3];
    double low, high;
    if (!PyArg_ParseTuple(arguments, "OOOddO", &owner, o, o + 1, &low, &high, o + 2)) return NULL;
    Loans loans = {.held = 0};
    const Segments panel = segments(&loans, o[1]);
    const count n = panel.rows, delay = clamp(number_of(owner, "delay"), 3, 1e6);
    const double leap = number_of(owner, "leap"), sustained = number_of(owner, "sustained");
    const double *values = items(&loans, o[0], "values", "d", n);
    double *guide = items(&loans, o[2], "guide", "d", 5 * n);
    const count *guarded = items_of(&loans, owner, "guarded", "lq", panel.series);
    Seen *all = items_of(&loans, owner, "seen", "d", panel.series * DOUBLES(Seen));
    double *all_changes = items_of(&loans, owner, "changes", "d", panel.series * delay);
    EACH_SERIES(i, panel) {
        Seen *s = all + i;
        double *changes = all_changes + i * delay, *end = changes + delay;
        EACH_ROW(row, panel, i) {
            const double value = values[row];
            const double floor = guarded[i] && low == -INFINITY && s->lowest >= 0 && high >= 0 ? 0 : low;
            double margin = s->highest - s->lowest, below = NAN, above = NAN;
            if (s->age) margin += 2 * s->age * fabs(s->last - s->first) / greater(s->steps - s->age - 1, 1);
            if (guarded[i] || s->age) below = s->lowest - margin, above = s->highest + margin;
            if (guarded[i]) s->leap = greater(changes[0], s->leap);
            if (guarded[i] && !s->age && s->steps > 2 * delay) {
                const double least = isnan(end[-1] + end[-2] + end[-3]) ? 0 : lesser(lesser(end[-1], end[-2]), end[-3]);
                const double reach = greater(leap * s->leap, sustained * least);
                below = greater(below, s->last - reach), above = lesser(above, s->last + reach);
            }
            guide[row] = s->age, guide[3 * n + row] = floor, guide[4 * n + row] = high;
            guide[n + row] = lesser(greater(below, floor), high), guide[2 * n + row] = greater(lesser(above, high), floor);

            if (guarded[i]) memmove(changes, changes + 1, (delay - 1) * sizeof *changes), end[-1] = fabs(value - s->last);
            s->age += 1;
            if (!isnan(value)) {
                if (!s->steps) s->first = value;
                s->last = value, s->age = 0, s->lowest = lesser(s->lowest, value), s->highest = greater(s->highest, value);
            }
            s->steps += !isnan(s->last);
        }
    }
    return finish(&loans);
}

typedef struct {
    double memory, place_memory, recent_memory, bias_memory, clip, few, guess, floor, rounding, sure, fewest_for_bias, prior;
} ScaleConstants;

typedef struct {
    double count, base, mean_level, recent, mean_error, mean_square, mean_scale;
} ScaleMeans;

static double relative(const ScaleConstants *c, double level, double mean) { return (level / mean + c->floor) / (1 + c->floor); }

static PyObject *track_scale(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[3];
    if (!PyArg_ParseTuple(arguments, "OOOO", &owner, o, o + 1, o + 2)) return NULL;
    Loans loans = {.held = 0};
    const ScaleConstants constants = {READ(memory), READ(place_memory), READ(recent_memory), READ(bias_memory),
                                      READ(clip), READ(few), READ(guess), READ(floor), READ(rounding), READ(sure),
                                      READ(fewest_for_bias), READ(prior)}, *c = &constants;
    const Segments panel = segments(&loans, o[1]);
    const count n = panel.rows, most = clamp(number_of(owner, "most_places"), 1, 1e6);
    double *table = items(&loans, o[0], "table", "d", 4 * n);
    const count *starts = items(&loans, o[2], "starts", "lq", panel.series);
    const count *periods = items_of(&loans, owner, "periods", "lq", 2 * panel.series);
    ScaleMeans *all_means = items_of(&loans, owner, "means", "d", panel.series * DOUBLES(ScaleMeans));
    double *all_exponents = items_of(&loans, owner, "exponents", "d", 4 * panel.series);
    double *all_information = items_of(&loans, owner, "information", "d", 4 * panel.series);
    double *place_means = items_of(&loans, owner, "place_means", "d", 2 * most * panel.series);
    double *place_counts = items_of(&loans, owner, "place_counts", "d", 2 * most * panel.series);
    EACH_SERIES(i, panel) EACH_ROW(row, panel, i) {
        ScaleMeans *m = all_means + i;
        double *exponents = all_exponents + 4 * i, *information = all_information + 4 * i;
        const double error = table[row], prediction = table[n + row], level = table[2 * n + row];
        const bool wild = table[3 * n + row], levelled = level >= 0 && m->mean_level > 0;
        double logs[4] = {levelled ? log(relative(c, level, m->mean_level)) : 0, 0, 0, log(m->recent)}, sum = 0;
        count own[2] = {-1, -1};
        for (int j = 0; j < 2; j++) {
            const count period = periods[2 * i + j], step = starts[i] + row - panel.offsets[i];
            if (period <= 0) continue;
            own[j] = (2 * i + j) * most + slot_of(step, period) * (period < most ? period : most) / period;
            logs[j + 1] = log(place_means[own[j]]);
        }
        for (int j = 0; j < 4; j++) sum += exponents[j] * logs[j];
        const double shape = exp(sum);
        const double least = m->count < c->few ? c->guess / ((m->count + 1) * (m->count + 1)) : c->rounding * (m->base > 0);
        const double scale = table[row] = greater(fabs(prediction) * least, m->base * shape);
        const double evidence = lesser(m->count, c->bias_memory) * m->mean_error * m->mean_error;
        const double doubt = c->sure * (m->mean_square - m->mean_error * m->mean_error);
        const bool biased = m->count > c->fewest_for_bias && evidence > greater(doubt, 0) && m->mean_scale > 0;
        table[n + row] = biased ? (1 - doubt / evidence) * m->mean_error / m->mean_scale * scale : 0;
        if (isnan(error)) continue;

        m->count += 1;
        double size = fabs(error) / shape, gain = greater(2 / (m->count + 1), 1 / c->bias_memory);
        m->mean_error += (error - m->mean_error) * gain;
        m->mean_square += (error * error - m->mean_square) * gain;
        m->mean_scale += (scale - m->mean_scale) * gain;
        if (wild) continue;
        gain = greater(3 / (m->count + 2), 1 / c->memory);
        if (m->count > c->few && m->base > 0) {
            const double ratio = lesser(size / m->base, c->clip), unadjusted = ratio * exp(exponents[3] * logs[3]);
            size = unadjusted * m->base;
            for (int j = 0; j < 2; j++) {
                if (own[j] < 0) continue;
                double *mean = place_means + own[j], *seen = place_counts + own[j];
                *seen = lesser(*seen + 1, c->place_memory);
                *mean += (greater(ratio * exp(exponents[j + 1] * logs[j + 1]), c->floor * c->floor) - *mean) / (*seen + 2);
            }
            m->recent += (greater(unadjusted, c->floor) - m->recent) / c->recent_memory;
            for (int j = 0; j < 4; j++) {
                information[j] += logs[j] * logs[j] + (c->prior - information[j]) / c->bias_memory;
                exponents[j] = clamp(exponents[j] + (ratio - 1) * logs[j] / information[j], 0, 1);
            }
        }
        m->base += (size - m->base) * gain;
        if (level >= 0) {
            const double moved = m->mean_level > 0 ? m->mean_level + (level - m->mean_level) * gain : level;
            if (levelled) m->base *= pow(relative(c, moved, m->mean_level), exponents[0]);
            m->mean_level = moved;
        }
    }
    return finish(&loans);
}

PyMethodDef running_methods[] = {
    {"smooth", smooth, METH_VARARGS, NULL},
    {"run_median", run_median, METH_VARARGS, NULL},
    {"bound", bound, METH_VARARGS, NULL},
    {"track_scale", track_scale, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
