/* The twins of gram.py, kernel_ridge.py and kernel_rls.py. */
#pragma once
#include "rls.h"

static const double JITTER = 1e-6;
static const count REBUILD = 500;

/* Set an element past a vector's end, and pad with zeros after it. */
INLINE void extend(double *v, count n, double value) {
    v[n] = value;
    v[n + 1] = v[n + 2] = v[n + 3] = 0;
}

static void times(const Filter *f, double *y, const double *A, const double *x) {
    multiply(y, A, f->room, x, f->size);
}

static void refine(Filter *f, double *q, const double *b) {
    double *residual = f->work[0], *correction = f->work[1];
    times(f, residual, f->gram, q);
    add_multiple(residual, -1, b, f->size);
    extend(residual, f->size, 0); /* during a rebuild K holds more centres than Q */
    times(f, correction, f->inverse, residual);
    add_multiple(q, -1, correction, f->size);
}

static void solve(Filter *f, double *q, const double *b) {
    times(f, q, f->inverse, b);
    refine(f, q, b);
}

static void refit(Filter *f) { solve(f, f->coefficients, f->values); }

/* Grow the inverse by the last centre. */
static void border(Filter *f, const double *q, double novelty) {
    double *root = f->work[0], scale = 1 / sqrt(novelty);
    set_multiple(root, scale, q, f->size);
    extend(root, f->size++, -scale);
    add_outer(f->inverse, f->room, 1, root, 1, f->size);
}

static void append(Filter *f, const double *x, double diagonal, const double *q, double novelty, double value) {
    set_centre(f, f->size, x);
    f->values[f->size] = value;
    f->k[f->size] = diagonal;
    set_row(f->gram, f->room, f->size, f->k, f->size + 1);
    border(f, q, novelty);
}

/* Invert K afresh, one centre at a time. */
static void rebuild(Filter *f) {
    const count size = f->size;
    double *k = f->work[2], *q = f->work[3];
    memset(f->inverse, 0, f->room * f->room * sizeof *f->inverse);
    for (f->size = 0; f->size < size;) {
        const double *row = f->gram + f->size * f->room, diagonal = row[f->size];
        memcpy(k, row, f->size * sizeof *k);
        extend(k, f->size, 0);
        solve(f, q, k);
        border(f, q, fmax(diagonal - dot(k, q, f->size), 1e-3 * JITTER * diagonal));
    }
}

INLINE void move(double *v, count from, count to) {
    v[to] = v[from];
    v[from] = 0;
}

/* The last centre takes its slot. */
static void remove_centre(Filter *f, count slot) {
    const count room = f->room, size = f->size, last = size - 1;
    double *row = f->work[0], *matrices[] = {f->gram, f->inverse, f->covariance, NULL};
    get_row(row, f->inverse, room, slot, size);
    set_multiple(row, 1 / sqrt(row[slot]), row, size);
    add_outer(f->inverse, room, -1, row, 1, size);
    for (count i = 0; i < f->inputs; i++) move(f->centres + i * room, last, slot);
    move(f->coefficients, last, slot);
    move(f->values, last, slot);
    for (double **A = matrices; *A; A++) {
        get_row(row, *A, room, last, size);
        move(row, last, slot);
        set_row(*A, room, slot, row, size);
        clear_row(*A, room, last, size);
    }
    f->size--;
    if (++f->removals % REBUILD == 0) rebuild(f);
}

INLINE bool over_budget(const Filter *f) { return f->budget != NONE && f->size > f->budget; }

static void refit_within_budget(Filter *f) {
    refit(f);
    if (!over_budget(f)) return;
    double *loss = f->work[0];
    for (count j = 0; j < f->size; j++) loss[j] = fabs(f->coefficients[j] / f->inverse[j * f->room + j]);
    remove_centre(f, first_smallest(loss, f->size));
    refit(f);
}

static void update_krls(Filter *f, const double *x, double d, double e) {
    const count m = f->size;
    const double diagonal = self_kernel(f, x, 1), threshold = fmax(f->threshold, JITTER * diagonal);
    double *a = f->work[2], *change = f->work[3];
    f->updates++;
    times(f, a, f->inverse, f->k);
    if (diagonal - dot(f->k, a, m) > threshold) refine(f, a, f->k);
    double delta = diagonal - dot(f->k, a, m);
    if (m && delta <= threshold) {
        Covariance c = {f->covariance, f->room, m, .kernel_prior = 1, .ceiling = GUARDED_CEILING};
        least_squares(f, &c, a, e, change);
        add_multiple(f->values, 1, change, m);
        times(f, a, f->inverse, change);
        add_multiple(f->coefficients, 1, a, m);
        return;
    }
    append(f, x, diagonal, a, delta, d);
    f->covariance[m * f->room + m] = 1;
    refit_within_budget(f);
}

/* What a window would add to K + epsilon I. */
typedef struct {
    double diagonal, *q, novelty;
} Border;

INLINE Border ridge_border(Filter *f, const double *x) {
    const double own = self_kernel(f, x, 1), ridge = fmax(f->epsilon, JITTER * own);
    double *q = f->work[2];
    solve(f, q, f->k);
    return (Border){own + ridge, q, fmax(own + ridge - dot(f->k, q, f->size), ridge)};
}

static void update_sw_krls(Filter *f, const double *x, double d, double e) {
    Border b = ridge_border(f, x);
    append(f, x, b.diagonal, b.q, b.novelty, d);
    if (over_budget(f)) remove_centre(f, f->updates % f->budget);
    refit(f);
    f->updates++;
}

static void update_fb_krls(Filter *f, const double *x, double d, double e) {
    Border b = ridge_border(f, x);
    f->updates++;
    append(f, x, b.diagonal, b.q, b.novelty, d);
    refit_within_budget(f);
}

static void update_krls_t(Filter *f, const double *x, double d, double e) {
    const count m = f->size, room = f->room;
    const double lambda = f->forgetting, own = self_kernel(f, x, 1), jitter = JITTER * own;
    double *q = f->work[2], *p = f->work[3], *root = f->work[4], *sigma = f->covariance;
    f->updates++;
    blend(sigma, f->gram, room, lambda, m);
    set_multiple(f->values, sqrt(lambda), f->values, m);

    solve(f, q, f->k);
    double novelty = fmax(own + jitter - dot(f->k, q, m), jitter);
    times(f, p, sigma, q);
    extend(p, m, novelty + fmax(dot(q, p, m), 0));
    double mean = dot(q, f->values, m), variance = f->epsilon + p[m];

    append(f, x, own + jitter, q, novelty, mean);
    add_multiple(f->values, (d - mean) / variance, p, m + 1);
    set_row(sigma, room, m, p, m + 1);
    set_multiple(root, 1 / sqrt(variance), p, padded(m + 1, 4));
    add_outer(sigma, room, -1, root, 1, m + 1);
    refit_within_budget(f);
}
