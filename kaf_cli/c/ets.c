/* The twins of the loops in models/ets/bank.py, indices.py and pool.py, which explain the steps. */
#include "panel.h"

enum { MOST_SMOOTHERS = 64 };

static void likelihood_weights(const double *losses, count size, double evidence, double *weights) {
    double least = losses[0], total = 0, powers[MOST_SMOOTHERS];
    for (count k = 1; k < size; k++) least = lesser(least, losses[k]);
    for (count k = 0; k < size; k++) powers[k] = losses[k] <= 0, weights[k] = 1;
    if (least > 0)
        for (count k = 0; k < size; k++) powers[k] = sqrt(sqrt(least / losses[k]));
    for (count left = rint(clamp(evidence, 0, 1e9)); left > 0; left /= 2) { /* by repeated squaring */
        if (left % 2)
            for (count k = 0; k < size; k++) weights[k] *= powers[k];
        for (count k = 0; k < size; k++) powers[k] *= powers[k];
    }
    for (count k = 0; k < size; k++) total += weights[k];
    for (count k = 0; k < size; k++) weights[k] /= total;
}

/* Bank */

typedef struct {
    double count, evidence, settled, slope, peak;
} Sums;

typedef struct {
    double weight, mean_age, mean, age_squares, products, squares;
} Line;

typedef struct {
    double level, trend, drift, variance, count;
} Components;

/* The constants, and one series' state. */
typedef struct {
    double damping, loss_memory, line_memory, judged_after, doubt, reweigh_growth, reweigh_every, surprise, wander, turned_after, rounding, step_years;
    count size;
    const double *alphas, *betas, *drifts;
    double *levels, *trends, *losses, *weights;
    Sums *sums;
    Line *lines;
} Bank;

static void add(Line *line, double value, double keep) {
    line->weight = keep * line->weight + 1;
    const double age = line->mean_age, change = value - line->mean, rest = 1 - 1 / line->weight;
    line->age_squares = keep * line->age_squares + rest * age * age;
    line->products = keep * line->products + rest * age * change;
    line->squares = keep * line->squares + rest * change * change;
    line->mean_age = rest * age, line->mean += change / line->weight;
}

static void extend(const Bank *bank, double value) {
    if ((value - bank->sums->peak) * bank->lines[0].products >= 0) bank->sums->peak = value, bank->lines[1] = (Line){0};
    for (int j = 0; j < 2; j++) add(bank->lines + j, value, 1 - 1 / bank->line_memory);
}

typedef struct {
    double slope, trust;
} Judged;

static Judged judged(const Bank *bank, const Line *line, double level, double variance) {
    if (line->weight <= 2) return (Judged){0, 0};
    const double slope = line->products / line->age_squares, explained = slope * line->products, spare = line->weight - 2;
    const double scatter = greater(line->squares - explained, 0) / spare, noise = scatter * (1 + bank->doubt / (spare * spare * spare));
    if (!(explained > noise)) return (Judged){0, 0};
    double doubt = 0;
    if (scatter > bank->rounding * explained && variance > 0) {
        const double behind = copysign(1, slope) * (line->mean + slope * line->mean_age - level) / sqrt(scatter);
        const double straying = lesser(scatter / variance, 1e3), suspicion = straying * straying * exp(lesser(behind, 10));
        const double years = line->weight * bank->step_years;
        doubt = bank->wander / (1 + years * years) * suspicion * (scatter / explained);
    }
    return (Judged){slope * (1 - noise / explained), 1 / (1 + doubt)};
}

static double slope_of(const Bank *bank, double level, double variance) {
    const Judged all = judged(bank, bank->lines, level, variance), late = judged(bank, bank->lines + 1, level, variance);
    const bool turned = late.slope * all.slope < 0 && bank->lines[1].weight > bank->turned_after;
    return all.trust * all.slope + turned * (1 - all.trust) * late.trust * late.slope / 2;
}

static Components averages(const Bank *bank, bool is_new) {
    double level = 0, trend = 0, drift = 0, loss = 0;
    for (count k = 0; k < bank->size; k++) {
        level += bank->weights[k] * (bank->levels[k] - bank->levels[0]);
        trend += bank->weights[k] * bank->trends[k];
        drift += bank->weights[k] * bank->drifts[k];
        loss += bank->weights[k] * bank->losses[k];
    }
    Sums *sums = bank->sums;
    level += bank->levels[0], loss /= greater(sums->evidence, 1);
    if (is_new) sums->slope = slope_of(bank, level, loss);
    return (Components){level, trend, drift * sums->slope, loss, sums->count};
}

static void correct(const Bank *bank, double value, bool learn, bool surprising) {
    Sums *s = bank->sums;
    s->count += 1, s->settled += 1;
    const bool is_judged = s->count > bank->judged_after;
    const double plain = 1 / s->settled, keep_losses = 1 - 1 / bank->loss_memory;
    double errors[MOST_SMOOTHERS];
    for (count k = 0; k < bank->size; k++) errors[k] = value - bank->levels[k];
    for (count k = 0; k < bank->size; k++) bank->levels[k] += greater(bank->alphas[k], plain) * errors[k];
    if (!is_judged) return;
    for (count k = 0; k < bank->size; k++) bank->trends[k] += bank->alphas[k] * bank->betas[k] * errors[k];
    for (count k = 0; k < bank->size; k++) bank->losses[k] = keep_losses * bank->losses[k] + errors[k] * errors[k];
    s->evidence = keep_losses * s->evidence + 1;
    const double every = lesser(1 + floor(s->count / bank->reweigh_growth), bank->reweigh_every);
    if (learn && (surprising || s->count == floor(s->count / every) * every))
        likelihood_weights(bank->losses, bank->size, s->evidence, bank->weights);
}

static void bank_step(const Bank *bank, Components *now, double value, double share, bool shifted, bool learn) {
    Sums *sums = bank->sums;
    const double slope = sums->slope;
    for (count k = 0; k < bank->size; k++) {
        const double trend = bank->trends[k] *= bank->damping;
        bank->levels[k] += trend + bank->drifts[k] * slope;
    }
    bank->lines[0].mean_age += 1, bank->lines[1].mean_age += 1;
    if (!isnan(value)) {
        const double expected = sums->count ? now->level + bank->damping * now->trend + now->drift : 0;
        const double error = (value - expected) * (sums->count ? share : 1);
        if (shifted || !sums->count) {
            for (count k = 0; k < bank->size; k++) bank->levels[k] += error;
            bank->lines[0].mean += error, bank->lines[1].mean += error, sums->peak += error, sums->settled = 0;
        }
        correct(bank, expected + error, learn, error * error > bank->surprise * bank->surprise * now->variance);
        extend(bank, expected + error);
    }
    if (sums->count) *now = averages(bank, !isnan(value));
}

static PyObject *run_bank(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[5];
    int learn;
    if (!PyArg_ParseTuple(arguments, "OOOOOOp", &owner, o, o + 1, o + 2, o + 3, o + 4, &learn)) return NULL;
    Loans loans = {.held = 0};
    Bank bank = {READ(damping), READ(loss_memory), READ(line_memory), READ(judged_after), READ(doubt), READ(reweigh_growth),
                 READ(reweigh_every), READ(surprise), READ(wander), READ(turned_after), READ(rounding)};
    const Segments panel = segments(&loans, o[3]);
    const double *values = items(&loans, o[0], "values", "d", panel.rows), *shares = items(&loans, o[1], "shares", "d", panel.rows);
    const double *shifts = items(&loans, o[2], "shifts", "d", panel.rows);
    Components *before = items(&loans, o[4], "before", "d", panel.rows * DOUBLES(Components));
    const double *grid = items_of(&loans, owner, "grid", "d", ANY);
    const count size = bank.size = last_size(&loans) / 3;
    require(size > 0 && size <= MOST_SMOOTHERS, "grid");
    double *smoothers = items_of(&loans, owner, "smoothers", "d", panel.series * 4 * size);
    Sums *sums = items_of(&loans, owner, "sums", "d", panel.series * DOUBLES(Sums));
    Components *now = items_of(&loans, owner, "components", "d", panel.series * DOUBLES(Components));
    Line *lines = items_of(&loans, owner, "lines", "d", panel.series * 2 * DOUBLES(Line));
    const double *step_years = items_of(&loans, owner, "step_years", "d", panel.series);
    EACH_SERIES(i, panel) {
        bank.step_years = step_years[i], bank.lines = lines + 2 * i;
        bank.alphas = grid, bank.betas = grid + size, bank.drifts = grid + 2 * size, bank.sums = sums + i;
        bank.levels = smoothers + 4 * size * i, bank.trends = bank.levels + size;
        bank.losses = bank.trends + size, bank.weights = bank.losses + size;
        EACH_ROW(row, panel, i) before[row] = now[i], bank_step(&bank, now + i, values[row], shares[row], shifts[row], learn);
    }
    return finish(&loans);
}

/* SeasonalIndices */

enum { MEMORIES = 3 };

typedef struct {
    double index, count, recent, fresh, means[MEMORIES];
} Slot;

typedef struct {
    double age, total, evidence, signal, noise, losses[MEMORIES];
} SeasonSums;

typedef struct {
    double loss_cycles, least_factor, publications;
    count series, most; /* the most seasons of a series */
    const count *periods, *multiplicative;
    const double *memories;
    SeasonSums *sums;
    Slot *slots;
} Indices;

/* One season of one series. */
typedef struct {
    count period;
    bool multiplies;
    double memories[MEMORIES];
    SeasonSums *sums;
    Slot *slots;
} Season;

static Indices read_indices(Loans *loans, PyObject *owner, PyObject *sums, PyObject *slots) {
    Indices all = {READ(loss_cycles), READ(least_factor), READ(publications)};
    all.memories = items_of(loans, owner, "memories", "d", MEMORIES);
    all.multiplicative = items_of(loans, owner, "multiplicative", "lq", ANY), all.series = last_size(loans);
    all.periods = items_of(loans, owner, "periods", "lq", ANY), all.most = all.series ? last_size(loans) / all.series : 0;
    count seasons = 0, total = 0;
    for (count k = 0; k < all.series * all.most && !PyErr_Occurred(); k++) {
        require(all.periods[k] >= 0 && all.periods[k] < 1 << 30, "periods");
        if (!PyErr_Occurred()) seasons += all.periods[k] > 0, total += all.periods[k];
    }
    require(all.publications >= 1, "publications");
    all.sums = items(loans, sums, "seasons", "d", seasons * DOUBLES(SeasonSums));
    all.slots = items(loans, slots, "slots", "d", total * DOUBLES(Slot));
    return all;
}

/* Season k of series i, if it has one. The seasons must be asked for in order. */
static bool next_season(Indices *all, count i, count k, Season *season) {
    const count *periods = all->periods + i * all->most;
    if (!periods[k]) return false;
    *season = (Season){periods[k], all->multiplicative[i], .sums = all->sums++, .slots = all->slots};
    all->slots += periods[k];
    const bool nested = k + 1 < all->most && periods[k + 1];
    for (int m = 0; m < MEMORIES; m++) season->memories[m] = all->memories[nested ? MEMORIES - 1 : m];
    return true;
}

static void add_up(const Season *s) {
    s->sums->total = 0;
    for (count j = 0; j < s->period; j++) s->sums->total += s->slots[j].recent;
}

static void publish(const Indices *all, const Season *s) {
    add_up(s);
    if (!s->sums->evidence) return;
    double weights[MEMORIES], centre = 0, rarity = 0, signal = 0, noise = 0;
    likelihood_weights(s->sums->losses, MEMORIES, s->sums->evidence, weights);
    for (Slot *slot = s->slots; slot < s->slots + s->period; slot++) {
        slot->index = 0;
        for (int m = 0; m < MEMORIES; m++) slot->index += weights[m] * slot->means[m];
        centre += slot->index, rarity += 1 / greater(slot->count, 1);
    }
    for (Slot *slot = s->slots; slot < s->slots + s->period; slot++) slot->index -= centre / s->period, signal += slot->index * slot->index;
    for (int m = 0; m < MEMORIES; m++) noise += weights[m] * s->sums->losses[m] / (lesser(s->period / rarity, 2 * s->memories[m] - 1) + 1);
    s->sums->signal = signal /= s->period, s->sums->noise = noise /= s->sums->evidence;
    const double shrinkage = signal > noise ? 1 - noise / signal : 0;
    for (Slot *slot = s->slots; slot < s->slots + s->period; slot++)
        slot->index = s->multiplies ? greater(1 + shrinkage * slot->index, all->least_factor) : shrinkage * slot->index;
}

static void season_step(const Indices *all, const Season *s, count at, double value) {
    const count period = s->period;
    Slot *slot = s->slots + at, *middle = slot - period / 2 + (at < period / 2 ? period : 0);
    const bool full = s->sums->age >= period;
    slot->fresh = !isnan(value);
    if (isnan(value)) value = s->slots[full ? at : (at + period - 1) % period].recent;
    const double change = value - slot->recent;
    slot->recent = value, s->sums->total += change, s->sums->age += 1;
    const double average = (s->sums->total - (period % 2 ? 0 : change / 2)) / period, departure = middle->recent - average;
    if (!(full && middle->fresh) || (s->multiplies && fabs(departure) >= period * fabs(average))) return;
    const double keep = 1 - 1 / (all->loss_cycles * period);
    for (int m = 0; m < MEMORIES; m++) {
        const double error = (s->multiplies ? departure / average : departure) - middle->means[m];
        if (middle->count) s->sums->losses[m] = keep * s->sums->losses[m] + error * error;
        middle->means[m] += error / lesser(middle->count + 1, s->memories[m]);
    }
    if (middle->count) s->sums->evidence = keep * s->sums->evidence + 1;
    middle->count += 1;
}

static PyObject *run_indices(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[7];
    if (!PyArg_ParseTuple(arguments, "OOOOOOOO", &owner, o, o + 1, o + 2, o + 3, o + 4, o + 5, o + 6)) return NULL;
    Loans loans = {.held = 0};
    Indices all = read_indices(&loans, owner, o[0], o[1]);
    const Segments panel = segments(&loans, o[4]);
    require(panel.series == all.series, "offsets");
    const double *values = items(&loans, o[2], "values", "d", panel.rows), *shifts = items(&loans, o[3], "shifts", "d", panel.rows);
    const count *starts = items(&loans, o[5], "starts", "lq", panel.series);
    double *used = items(&loans, o[6], "used", "d", panel.rows);
    Season s;
    EACH_SERIES(i, panel) for (count k = 0; k < all.most && next_season(&all, i, k, &s); k++) {
        const double every = ceil(s.period / all.publications);
        count at = slot_of(starts[i], s.period);
        EACH_ROW(row, panel, i) {
            const double value = s.multiplies ? values[row] / used[row] : values[row] - used[row];
            used[row] = s.multiplies ? used[row] * s.slots[at].index : used[row] + s.slots[at].index;
            if (shifts[row]) {
                if (s.multiplies && 2 * s.period * fabs(shifts[row]) > fabs(s.sums->total))
                    for (count j = 0; j < s.period; j++) s.slots[j].fresh = 0;
                for (count j = 0; j < s.period; j++) s.slots[j].recent += shifts[row] * (s.multiplies ? s.slots[j].index : 1);
                add_up(&s);
            }
            if (s.sums->age || !isnan(value)) {
                season_step(&all, &s, at, value);
                if (s.sums->age == floor(s.sums->age / every) * every) publish(&all, &s);
            }
            at = at + 1 < s.period ? at + 1 : 0;
        }
    }
    return finish(&loans);
}

static PyObject *publish_indices(PyObject *module, PyObject *arguments) {
    PyObject *owner, *o[3];
    long long season;
    if (!PyArg_ParseTuple(arguments, "OOOOL", &owner, o, o + 1, o + 2, &season)) return NULL;
    Loans loans = {.held = 0};
    Indices all = read_indices(&loans, owner, o[0], o[1]);
    const count *chosen = items(&loans, o[2], "chosen", "lq", ANY);
    count left = last_size(&loans);
    Season s;
    EACH_SERIES(i, all) {
        const bool wanted = left && *chosen == i; /* they are in order */
        for (count k = 0; k < all.most && next_season(&all, i, k, &s); k++)
            if (wanted && k == season) publish(&all, &s);
        chosen += wanted, left -= wanted;
    }
    return finish(&loans);
}

PyMethodDef ets_methods[] = {
    {"run_bank", run_bank, METH_VARARGS, NULL},
    {"run_indices", run_indices, METH_VARARGS, NULL},
    {"publish_indices", publish_indices, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
