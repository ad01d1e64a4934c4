/* The twin of the loop in models/screen.py, which explains the steps. */
#include "panel.h"

#define TINY 1e-300

typedef struct {
    double odd, wild, fewest, common, first_gain, least_gain, lasting_gain, gain_memory, memory, recent_memory, cycle_memory, leverage, rounding, least_like, most_like, deviation, settling;
    count columns;
} Screen;

typedef struct {
    double count, level, drift, gain, sign, size, recent, lowest, highest, last, grain, far_share, mean_excess, settling, jump, was_far, believed, lasted;
} Means;

typedef struct {
    double departure, cycles, jump;
} Slot;

typedef struct {
    double size, count;
} Part;

typedef struct {
    double centre, squares, weight;
} Slope;

static double move_of(const double *row, const Slope *slopes, count j) { return isnan(row[j]) ? 0 : row[j] - slopes[j].centre; }

static double size_gain(const Screen *c, const Means *m) { return greater(2 / (m->count + 1), 1 / c->memory); }

static void learn(const Screen *c, Means *m, Slot *slot, Part *part, Slope *slopes, const double *row, double error,
                  double leverage, double usual, bool seasonal) {
    const double gain = 1 / lesser(m->count, c->memory);
    for (count j = 0; j < c->columns; j++) {
        const double move = move_of(row, slopes, j);
        slopes[j].squares += move * move - slopes[j].squares / c->memory;
        slopes[j].weight += move / (slopes[j].squares + TINY) * error / greater(leverage, 1);
        slopes[j].centre += move * gain;
    }
    error *= 1 - lesser(leverage, 1);
    const double sign = (error > 0) - (error < 0);
    slot->cycles = lesser(slot->cycles + 1, c->cycle_memory), part->count = lesser(part->count + 1, c->memory);
    const double pattern = seasonal ? error / slot->cycles : 0, step = m->gain * (error - pattern);
    slot->departure += pattern, m->level += step, m->drift += step * gain;
    m->gain = clamp(m->gain + m->sign * sign / lesser(m->count + 2, c->gain_memory), c->least_gain, 1), m->sign = sign;
    if (usual) m->recent += (lesser(fabs(error) / usual, c->wild) - m->recent) / c->recent_memory;
    m->size += (fabs(error) - m->size) * size_gain(c, m);
    part->size += (fabs(error) - part->size) / part->count;
}

typedef struct {
    double value, excess, shift, wild;
} Verdict;

static double above(double least, double mean, double deviation) {
    if (!(deviation > 0 && least - mean < 8 * deviation)) return greater(least, mean);
    const double z = (least - mean) / deviation;
    return mean + deviation * sqrt(2 / M_PI) * exp(-z * z / 2) / erfc(z / sqrt(2));
}

static bool is_like(const Screen *c, double error, double jump) { return jump && error / jump > c->least_like && error / jump < c->most_like; }

static Verdict judge(const Screen *c, Means *m, Slot *slot, Part *part, Slope *slopes, const double *row, count period, bool judges, bool censored) {
    Verdict v = {row[c->columns], 0, 0, false};
    double effect = 0, leverage = 0;
    if (!m->count) m->level = m->lowest = m->highest = v.value, m->gain = c->first_gain;
    for (count j = 0; j < c->columns; j++) {
        if (!m->count) slopes[j].centre = isnan(row[j]) ? 0 : row[j];
        const double move = move_of(row, slopes, j);
        effect += slopes[j].weight * move, leverage += move * move / (slopes[j].squares + move * move + TINY);
    }
    m->count += 1, m->level += m->drift;
    const double expected = m->level + slot->departure + effect;
    const double usual = (part->size * part->count + m->size) / (part->count + 1), unit = usual * greater(1, m->recent);
    if (censored && v.value < expected - c->odd / 2 * usual) return (Verdict){NAN, 0, 0, false};
    if (censored) v.value = above(v.value, expected, c->deviation * usual), m->sign = 0;
    const double error = v.value - expected, slack = fabs(effect) + fabs(slot->departure) * (m->settling > 0) + m->grain + c->rounding * fabs(expected), limit = c->odd * unit + slack;
    const bool ready = judges && m->count > c->fewest + period - 1 && slot->cycles >= 1 && leverage < c->leverage;
    const bool leaps = fabs(v.value - m->last) > c->odd * unit;
    const bool odd = ready && leaps && fabs(error) > limit, rare = m->far_share < c->common;
    const double tail = fabs(m->mean_excess) * lesser(m->count, c->memory) / 2;
    const bool far = odd && !m->was_far && fabs(error) > c->wild * unit + slack + tail;
    const bool continues = is_like(c, error, m->jump), recurs = odd && is_like(c, error, slot->jump);

    if (m->believed) v.shift = error - m->jump;
    else if (continues) v.shift = error;
    m->settling = m->believed || (continues && m->was_far) ? c->settling + period : greater(m->settling - 1, 0), v.wild = m->settling > period;
    if (m->was_far) m->lasted = clamp(m->lasted + (continues ? 1 : -1), -2, 2);
    slot->jump = m->jump = odd && (!m->jump || (far && !continues)) ? error : 0;
    if (m->count > 1 && v.value != m->last) m->grain = lesser(m->grain ? m->grain : INFINITY, fabs(v.value - m->last));
    m->was_far = m->believed = false, m->last = v.value;
    if (continues) {
        m->level += error;
    } else if (recurs) {
        slot->departure += error, m->jump = 0;
    } else if (far && rare) {
        const bool likely = m->gain > c->lasting_gain && (v.value != 0 || m->lowest <= 0) && fabs(error) < m->highest - m->lowest;
        v.wild = m->was_far = true, m->believed = m->lasted >= (likely ? 0 : 2);
        if (m->believed) v.shift = error;
        else v.value = greater(expected, m->lowest);
    } else if (!slot->cycles) {
        slot->departure = error, slot->cycles = 1;
    } else if (m->jump && unit) {
        v.excess = error - copysign(limit, error), m->size += (c->odd * unit - m->size) * size_gain(c, m);
    } else {
        learn(c, m, slot, part, slopes, row, error, leverage, usual, period > 1);
        m->sign *= !censored;
    }
    m->lowest = lesser(m->lowest, v.value), m->highest = greater(m->highest, v.value);
    m->far_share += (far - m->far_share) / c->memory;
    m->mean_excess += (v.excess - m->mean_excess) / lesser(m->count, c->memory);
    v.excess -= m->mean_excess;
    return v;
}

static PyObject *screen(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[6];
    if (!PyArg_ParseTuple(arguments, "OOOOOOO", &owner, o, o + 1, o + 2, o + 3, o + 4, o + 5)) return NULL;
    Loans loans = {.held = 0};
    Screen c = {READ(odd), READ(wild), READ(fewest), READ(common), READ(first_gain), READ(least_gain), READ(lasting_gain),
                READ(gain_memory), READ(memory), READ(recent_memory), READ(cycle_memory), READ(leverage), READ(rounding), READ(least_like), READ(most_like), READ(deviation), READ(settling)};
    const Segments profiles = segments(&loans, o[1]), panel = segments(&loans, o[3]);
    const count parts = clamp(number_of(owner, "parts"), 1, 1e6);
    Slot *slots = items(&loans, o[0], "profiles", "d", profiles.rows * DOUBLES(Slot));
    const double *table = borrow(&loans, o[2], "table", "d", panel.rows, ANY);
    c.columns = last_shape(&loans, 1) - 1;
    require(c.columns >= 0 && profiles.series == panel.series, "table");
    const count *steps = items(&loans, o[4], "steps", "lq", panel.rows);
    Verdict *verdicts = items(&loans, o[5], "verdicts", "d", panel.rows * DOUBLES(Verdict));
    const count *periods = items_of(&loans, owner, "periods", "lq", 2 * panel.series);
    const count *intermittent = items_of(&loans, owner, "intermittent", "lq", panel.series);
    Means *means = items_of(&loans, owner, "means", "d", panel.series * DOUBLES(Means));
    Part *sizes = items_of(&loans, owner, "sizes", "d", panel.series * parts * DOUBLES(Part));
    Slope *slopes = items_of(&loans, owner, "slopes", "d", panel.series * c.columns * DOUBLES(Slope));
    EACH_SERIES(i, panel) {
        const count shortest = periods[2 * i], period = periods[2 * i + 1];
        require(shortest > 0 && shortest <= period && period == profiles.offsets[i + 1] - profiles.offsets[i], "periods");
    }
    EACH_SERIES(i, panel) EACH_ROW(row, panel, i) {
        const double *own = table + row * (c.columns + 1);
        const bool censored = verdicts[row].wild > 0;
        verdicts[row] = (Verdict){NAN, 0, 0, false};
        if (isnan(own[c.columns])) continue;
        const count shortest = periods[2 * i], period = periods[2 * i + 1];
        const count part = slot_of(steps[row], shortest) * (shortest < parts ? shortest : parts) / shortest;
        verdicts[row] = judge(&c, means + i, slots + profiles.offsets[i] + slot_of(steps[row], period), sizes + i * parts + part,
                            slopes + i * c.columns, own, period, !intermittent[i], censored);
    }
    return finish(&loans);
}

PyMethodDef screen_methods[] = {{"screen", screen, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
