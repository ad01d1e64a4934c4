/* The twins of the loops in smoother_bank.py, smoother_guard.py and smoother_indices.py, which explain the steps. */
#include "loans.h"

#include <math.h>

#define MOST_MEMORIES 8

/* Attributes of the Python objects. Like borrow, each does nothing once an exception is set. */

static double number(PyObject *owner, const char *name) {
    PyObject *found = PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
    double value = found ? PyFloat_AsDouble(found) : 0;
    Py_XDECREF(found);
    return value;
}

static double *array(Loans *loans, PyObject *owner, const char *name, count rows, count columns) {
    PyObject *found = PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
    double *values = found ? borrow(loans, found, name, "d", rows, columns) : NULL;
    Py_XDECREF(found);
    return values;
}

static void store(PyObject *owner, const char *name, PyObject *value) {
    if (value && !PyErr_Occurred()) PyObject_SetAttrString(owner, name, value);
    Py_XDECREF(value);
}

#define READ(field) .field = number(owner, #field)
#define WRITE(from, field) store(owner, #field, PyFloat_FromDouble((from)->field))

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double within(double value, double limit) { return lesser(greater(value, -limit), limit); }

static void likelihood_weights(const double *losses, count size, double evidence, double *weights) {
    double least = losses[0], total = 0;
    for (count k = 1; k < size; k++) least = lesser(least, losses[k]);
    for (count k = 0; k < size; k++) total += weights[k] = losses[k] > least ? pow(least / losses[k], evidence / 4) : 1;
    for (count k = 0; k < size; k++) weights[k] /= total;
}

/* RunningLine */

typedef struct {
    double memory, count, mean_age, mean, age_squares, products, squares;
} Line;

static Line read_line(PyObject *owner) {
    return (Line){READ(memory), READ(count), READ(mean_age), READ(mean), READ(age_squares), READ(products), READ(squares)};
}

static void write_line(PyObject *owner, const Line *line) {
    WRITE(line, count), WRITE(line, mean_age), WRITE(line, mean);
    WRITE(line, age_squares), WRITE(line, products), WRITE(line, squares);
}

static double slope_of(const Line *line) {
    if (line->count <= 2) return 0;
    double slope = line->products / line->age_squares, explained = slope * line->products;
    double spare = line->count - 2;
    double noise = greater(line->squares - explained, 0) / spare * (1 + 100 / (spare * spare * spare));
    return explained > noise ? slope * (1 - noise / explained) : 0;
}

static void add_to_line(Line *line, double value) {
    double keep = 1 - 1 / line->memory;
    line->count = keep * line->count + 1;
    double age = line->mean_age, change = value - line->mean, rest = 1 - 1 / line->count;
    line->age_squares = keep * line->age_squares + rest * age * age;
    line->products = keep * line->products + rest * age * change;
    line->squares = keep * line->squares + rest * change * change;
    line->mean_age = rest * age;
    line->mean += change / line->count;
}

/* Guard */

typedef struct {
    double wild, longest_tail, wild_after, probation, variance_memory, tail_memory;
    double count, variance, excess, shift, shift_age, tail;
} Guard;

static Guard read_guard(PyObject *owner) {
    return (Guard){READ(wild), READ(longest_tail), READ(wild_after), READ(probation), READ(variance_memory), READ(tail_memory),
                   READ(count), READ(variance), READ(excess), READ(shift), READ(shift_age), READ(tail)};
}

static void write_guard(PyObject *owner, const Guard *guard) {
    WRITE(guard, count), WRITE(guard, variance), WRITE(guard, excess);
    WRITE(guard, shift), WRITE(guard, shift_age), WRITE(guard, tail);
}

static void learn_error(Guard *guard, double usual, double level) {
    double spread = level * level > guard->variance ? guard->variance / (level * level) : 1;
    double cut = within(guard->excess, guard->longest_tail * spread * sqrt(guard->variance));
    guard->tail += (cut - guard->tail) / lesser(guard->count, guard->tail_memory);
    guard->variance += (usual * usual - guard->variance) / lesser(guard->count, guard->variance_memory);
}

/* Returns the shift, and leaves the rest in *error. */
static double split(Guard *guard, double *error, double level, bool sparse) {
    double shift = 0, before = guard->excess;
    guard->count += 1, guard->shift_age += 1;
    if (guard->shift && guard->shift_age <= guard->probation && *error / guard->shift < -0.7)
        shift = -guard->shift, guard->shift = 0, *error -= shift;
    double usual = sparse || guard->count < guard->wild_after ? *error : within(*error, guard->wild * sqrt(guard->variance));
    guard->excess = *error - usual, *error = usual;
    learn_error(guard, usual, level);
    if (!(guard->excess && before)) return shift;
    double common = fabs(before) < fabs(guard->excess) ? before : guard->excess, least = common / (guard->wild * guard->wild);
    guard->variance = greater(guard->variance, least * least);
    if ((guard->excess > 0) != (before > 0)) return shift;
    guard->shift = usual + common, guard->shift_age = guard->excess = *error = 0;
    return shift + guard->shift;
}

/* SmootherBank */

typedef struct {
    double damping, loss_memory, surprise, evidence;
    count size, count, judged_after, young, reweigh_every;
    double *alphas, *betas, *drifts, *levels, *trends, *losses, *weights;
    Line line;
    Guard guard;
} Bank;

static Bank read_bank(Loans *loans, PyObject *owner, PyObject *line, PyObject *guard) {
    Bank bank = {READ(damping), READ(loss_memory), READ(surprise), READ(evidence), READ(count), READ(judged_after),
                 READ(young), READ(reweigh_every), .line = read_line(line), .guard = read_guard(guard)};
    bank.alphas = array(loans, owner, "alphas", ANY, 0);
    count size = bank.size = last_shape(loans, 0);
    bank.betas = array(loans, owner, "betas", size, 0);
    bank.drifts = array(loans, owner, "drifts", size, 0);
    bank.levels = array(loans, owner, "levels", size, 0);
    bank.trends = array(loans, owner, "trends", size, 0);
    bank.losses = array(loans, owner, "losses", size, 0);
    bank.weights = array(loans, owner, "weights", size, 0);
    require(size > 0 && bank.reweigh_every > 0, "the bank");
    return bank;
}

/* A row of the result of SmootherBank.run. */
typedef struct {
    double level, trend, drift, square;
} Components;

static Components average(const Bank *bank, double slope) {
    if (!bank->count) return (Components){NAN, 0, 0, 0};
    double level = 0, trend = 0, drift = 0, loss = 0;
    for (count k = 0; k < bank->size; k++) {
        level += bank->weights[k] * (bank->levels[k] - bank->levels[0]);
        trend += bank->weights[k] * bank->trends[k];
        drift += bank->weights[k] * bank->drifts[k];
        loss += bank->weights[k] * bank->losses[k];
    }
    return (Components){bank->levels[0] + level + bank->guard.tail, trend, drift * slope, loss / greater(bank->evidence, 1)};
}

static void correct(Bank *bank, double value, bool learn, bool surprising) {
    bank->count++;
    bool judged = bank->count > bank->judged_after;
    double plain = 1 / (bank->guard.shift_age + 1), keep = 1 - 1 / bank->loss_memory;
    for (count k = 0; k < bank->size; k++) {
        double error = value - bank->levels[k], alpha = bank->alphas[k];
        bank->levels[k] += greater(alpha, plain) * error;
        if (judged) bank->trends[k] += alpha * bank->betas[k] * error;
        if (judged) bank->losses[k] = keep * bank->losses[k] + error * error;
    }
    add_to_line(&bank->line, value);
    if (!judged) return;
    bank->evidence = keep * bank->evidence + 1;
    if (learn && (surprising || bank->count <= bank->young || bank->count % bank->reweigh_every == 0))
        likelihood_weights(bank->losses, bank->size, bank->evidence, bank->weights);
}

static void bank_loop(Bank *bank, const double *table, count length, Components *components, bool learn) {
    const double *values = table, *sparse = table + length, *shares = table + 2 * length;
    for (count t = 0;; t++) {
        double slope = slope_of(&bank->line);
        Components now = components[t] = average(bank, slope);
        if (t == length) return;
        for (count k = 0; k < bank->size; k++) {
            double trend = bank->trends[k] *= bank->damping;
            bank->levels[k] += trend + bank->drifts[k] * slope;
        }
        bank->line.mean_age += 1;
        if (isnan(values[t])) continue;
        if (!bank->count) {
            for (count k = 0; k < bank->size; k++) bank->levels[k] = values[t];
            correct(bank, values[t], learn, false);
            continue;
        }
        double expected = now.level - bank->guard.tail + bank->damping * now.trend + now.drift;
        double error = shares[t] * (values[t] - expected), shift = split(&bank->guard, &error, expected, sparse[t]);
        for (count k = 0; shift && k < bank->size; k++) bank->levels[k] += shift;
        bank->line.mean += shift;
        correct(bank, expected + shift + error, learn, error * error > bank->surprise * bank->surprise * now.square);
    }
}

static PyObject *run_bank(PyObject *module, PyObject *arguments) {
    PyObject *owner, *line, *guard, *table_object, *components_object;
    int learn;
    if (!PyArg_ParseTuple(arguments, "OOOOOp", &owner, &line, &guard, &table_object, &components_object, &learn)) return NULL;
    Loans loans = {.held = 0};
    Bank bank = read_bank(&loans, owner, line, guard);
    double *table = borrow(&loans, table_object, "table", "d", 3, ANY);
    count length = last_shape(&loans, 1);
    Components *components = borrow(&loans, components_object, "components", "d", length + 1, 4);
    if (!PyErr_Occurred()) {
        bank_loop(&bank, table, length, components, learn);
        store(owner, "count", PyLong_FromLongLong(bank.count)), WRITE(&bank, evidence);
        write_line(line, &bank.line);
        write_guard(guard, &bank.guard);
    }
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

/* SeasonalIndices */

typedef struct {
    double loss_cycles, wild, least_factor, evidence, total;
    count period, publish_every, steps, size;
    bool multiplicative;
    double *memories, *indices, *means, *counts, *excesses, *recent, *fresh, *losses;
} Season;

static Season read_season(Loans *loans, PyObject *owner) {
    Season season = {READ(loss_cycles), READ(wild), READ(least_factor), READ(evidence), READ(total),
                     READ(period), READ(publish_every), READ(steps), READ(multiplicative)};
    season.memories = array(loans, owner, "memories", ANY, 0);
    count size = season.size = last_shape(loans, 0), period = season.period;
    require(size > 0 && size <= MOST_MEMORIES && period > 1 && season.publish_every > 0 && season.steps >= 0, "the season");
    season.indices = array(loans, owner, "indices", period, 0);
    season.means = array(loans, owner, "means", size, period);
    season.counts = array(loans, owner, "counts", period, 0);
    season.excesses = array(loans, owner, "excesses", period, 0);
    season.recent = array(loans, owner, "recent", period, 0);
    season.fresh = array(loans, owner, "fresh", period, 0);
    season.losses = array(loans, owner, "losses", size, 0);
    return season;
}

static double sum(const double *values, count length) {
    double total = 0;
    for (count i = 0; i < length; i++) total += values[i];
    return total;
}

static void publish(Season *season) {
    count period = season->period;
    double weights[MOST_MEMORIES], *pattern = season->indices, signal = 0, noise = 0, shrinkage = 0;
    likelihood_weights(season->losses, season->size, season->evidence, weights);
    for (count j = 0; j < period; j++) {
        pattern[j] = 0;
        for (count k = 0; k < season->size; k++) pattern[j] += weights[k] * season->means[k * period + j];
    }
    double centre = sum(pattern, period) / period, rarity = 0;
    for (count j = 0; j < period; j++) rarity += 1 / greater(season->counts[j], 1);
    double cycles = period / rarity;
    for (count j = 0; j < period; j++) pattern[j] -= centre, signal += pattern[j] * pattern[j];
    for (count k = 0; k < season->size; k++)
        noise += weights[k] * season->losses[k] / (lesser(cycles, 2 * season->memories[k] - 1) + 1);
    if (season->evidence && signal) shrinkage = greater(1 - noise / season->evidence / (signal / period), 0);
    for (count j = 0; j < period; j++)
        pattern[j] = season->multiplicative ? greater(1 + shrinkage * pattern[j], season->least_factor) : shrinkage * pattern[j];
}

static double cut_departure(Season *season, count slot, double departure) {
    if (!season->evidence) return 0;
    count best = 0;
    for (count k = 1; k < season->size; k++) best = season->losses[k] < season->losses[best] ? k : best;
    double error = departure - season->means[best * season->period + slot], before = season->excesses[slot];
    double excess = season->excesses[slot] = error - within(error, season->wild * sqrt(season->losses[best] / season->evidence));
    return (excess > 0) == (before > 0) ? excess - within(excess, 3 * fabs(before)) : excess;
}

static void learn_departure(Season *season, count slot, double departure) {
    bool judged = season->counts[slot];
    double keep = 1 - 1 / (season->loss_cycles * season->period);
    if (judged) departure -= cut_departure(season, slot, departure), season->evidence = keep * season->evidence + 1;
    season->counts[slot] += 1;
    for (count k = 0; k < season->size; k++) {
        double *mean = season->means + k * season->period + slot, error = departure - *mean;
        if (judged) season->losses[k] = keep * season->losses[k] + error * error;
        *mean += error / lesser(season->counts[slot], season->memories[k]);
    }
}

static void season_step(Season *season, count slot, double value) {
    count period = season->period, middle = slot - period / 2 + (slot < period / 2 ? period : 0);
    season->fresh[slot] = !isnan(value);
    if (isnan(value)) value = season->recent[season->steps >= period ? slot : (slot + period - 1) % period];
    double change = value - season->recent[slot];
    season->recent[slot] = value;
    season->total += change;
    double average = (season->total - (period % 2 ? 0 : change / 2)) / period;
    double departure = season->recent[middle] - average;
    bool usable = !season->multiplicative || fabs(departure) < period * fabs(average);
    if (usable && season->steps >= period && season->fresh[middle])
        learn_departure(season, middle, season->multiplicative ? departure / average : departure);
    if (++season->steps % season->publish_every) return;
    season->total = sum(season->recent, period);
    publish(season);
}

static PyObject *run_indices(PyObject *module, PyObject *arguments) {
    PyObject *owner, *values_object, *used_object, *origins_object, *ahead_object;
    if (!PyArg_ParseTuple(arguments, "OOOOO", &owner, &values_object, &used_object, &origins_object, &ahead_object)) return NULL;
    Loans loans = {.held = 0};
    Season season = read_season(&loans, owner);
    double *values = borrow(&loans, values_object, "values", "d", ANY, 0);
    count length = last_shape(&loans, 0);
    double *used = borrow(&loans, used_object, "used", "d", length, 0);
    count *origins = borrow(&loans, origins_object, "origins", "lq", ANY, 0), rows = last_shape(&loans, 0);
    double *ahead = borrow(&loans, ahead_object, "ahead", "d", rows, ANY);
    count horizon = last_shape(&loans, 1), row = 0;
    if (!PyErr_Occurred()) {
        for (count t = 0; t <= length; t++) {
            count slot = season.steps % season.period;
            for (; row < rows && origins[row] == t; row++)
                for (count h = 0; h < horizon; h++) *ahead++ = season.indices[(slot + h) % season.period];
            if (t < length) used[t] = season.indices[slot], season_step(&season, slot, values[t]);
        }
        store(owner, "steps", PyLong_FromLongLong(season.steps));
        WRITE(&season, evidence), WRITE(&season, total);
        require(row == rows, "origins");
    }
    give_back(&loans);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

PyMethodDef smoother_methods[] = {
    {"run_bank", run_bank, METH_VARARGS, NULL},
    {"run_indices", run_indices, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
