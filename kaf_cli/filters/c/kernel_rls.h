/* The twin of kernel_rls.py. */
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

static void set_edge(const Filter *f, double *A, count m, const double *edge, double corner) {
    for (count j = 0; j < m; j++) A[m * f->room + j] = A[j * f->room + m] = edge[j];
    A[m * f->room + m] = corner;
}

static void append(Filter *f, const double *x, double diagonal, const double *q, double novelty, double value) {
    set_centre(f, f->size, x);
    f->values[f->size] = value;
    set_edge(f, f->gram, f->size, f->k, diagonal);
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

/* In each of `n` runs that lie `stride` apart, move the element `from` to `to` and leave a zero. */
static void move_last(double *array, count n, count stride, count from, count to) {
    for (count i = 0; i < n; i++) {
        array[i * stride + to] = array[i * stride + from];
        array[i * stride + from] = 0;
    }
}

static void remove_centre(Filter *f, count slot) {
    const count room = f->room, size = f->size, last = size - 1;
    double *root = f->work[0], *matrices[] = {f->gram, f->inverse, f->covariance};
    set_multiple(root, 1 / sqrt(f->inverse[slot * room + slot]), f->inverse + slot * room, padded(size, 4));
    add_outer(f->inverse, room, -1, root, 1, size);
    move_last(f->centres, f->inputs, room, last, slot);
    move_last(f->coefficients, 1, 0, last, slot);
    move_last(f->values, 1, 0, last, slot);
    for (int i = 0; i < 3 && matrices[i]; i++) {
        move_last(matrices[i], size, 1, last * room, slot * room);
        move_last(matrices[i], size, room, last, slot);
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
    const double diagonal = self_likeness(f, x, 1), threshold = fmax(f->threshold, JITTER * diagonal);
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

static void update_sw_krls(Filter *f, const double *x, double d, double e) {
    const double own = self_likeness(f, x, 1), ridge = fmax(f->epsilon, JITTER * own);
    double *q = f->work[2];
    solve(f, q, f->k);
    append(f, x, own + ridge, q, fmax(own + ridge - dot(f->k, q, f->size), ridge), d);
    if (over_budget(f)) remove_centre(f, f->updates % f->budget);
    refit(f);
    f->updates++;
}

static void update_krls_t(Filter *f, const double *x, double d, double e) {
    const count m = f->size, room = f->room;
    const double lambda = f->forgetting, own = self_likeness(f, x, 1), jitter = JITTER * own;
    double *q = f->work[2], *p = f->work[3], *root = f->work[4], *sigma = f->covariance;
    const double *gram = f->gram;
    f->updates++;
    for (count i = 0; i < m; i++)
        for (count j = i * room; j < i * room + m; j += LANES)
            AT(sigma + j) = lambda * AT(sigma + j) + (1 - lambda) * AT(gram + j);
    set_multiple(f->values, sqrt(lambda), f->values, m);

    solve(f, q, f->k);
    double novelty = fmax(own + jitter - dot(f->k, q, m), jitter);
    times(f, p, sigma, q);
    extend(p, m, novelty + fmax(dot(q, p, m), 0));
    double mean = dot(q, f->values, m), variance = f->epsilon + p[m];

    append(f, x, own + jitter, q, novelty, mean);
    add_multiple(f->values, (d - mean) / variance, p, m + 1);
    set_edge(f, sigma, m, p, p[m]);
    set_multiple(root, 1 / sqrt(variance), p, padded(m + 1, 4));
    add_outer(sigma, room, -1, root, 1, m + 1);
    refit_within_budget(f);
}
