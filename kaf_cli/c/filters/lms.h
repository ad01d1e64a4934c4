/* The twins of projection.py, linear.py, kernel_lms.py and coherence.py. */
#pragma once
#include "dictionary.h"

static const double BOUND_RATE = 0.02, SMALLEST_RIDGE = 1e-13, CLOSE = 0.2231435513142097;

INLINE bool outside_bound(Filter *f, double e) {
    double gamma = f->gamma, size = fabs(e);
    if (f->bound_ratio) f->gamma += BOUND_RATE * (f->bound_ratio * size - gamma);
    return size > gamma * TIE;
}

/* Turn the error into the part to correct. False if it is inside the bound. */
INLINE bool excess(Filter *f, double *e) {
    if (f->rule != SET_MEMBERSHIP) return true;
    double whole = *e;
    *e -= copysign(f->gamma, whole);
    return outside_bound(f, whole);
}

/* The step of order 1, where `own` is x'x or the kernel of x with itself. */
INLINE double step(const Filter *f, double own, double e) {
    if (f->rule == GRADIENT) return f->guarded && f->step_size * own > 2 ? e / own : f->step_size * e;
    double ridge = f->epsilon > SMALLEST_RIDGE * own ? f->epsilon : SMALLEST_RIDGE * own;
    return ridge ? f->step_size / (own + ridge) * e : 0;
}

static void gradient_steps(const Filter *f, double *e, count K) {
    double largest = 0;
    for (count i = 0; i < K; i++) {
        double sum = 0;
        for (count j = 0; j < K; j++) sum += fabs(f->square[j < i ? i * K + j : j * K + i]);
        largest = sum > largest ? sum : largest;
    }
    for (count i = 0; i < K; i++) e[i] *= step(f, largest, 1);
}

/* Turn K errors into K steps. The lower triangle of f->square holds G, and is overwritten by its LDL' factors. */
static void steps(Filter *f, double *restrict e, count K) {
    double *restrict G = f->square, ridge = f->epsilon;
    if (K == 1) {
        e[0] = step(f, G[0], e[0]);
        return;
    }
    if (f->rule == GRADIENT) {
        gradient_steps(f, e, K);
        return;
    }
    for (count i = 0; i < K; i++)
        if (SMALLEST_RIDGE * G[i * K + i] > ridge) ridge = SMALLEST_RIDGE * G[i * K + i];
    for (count j = 0; j < K; j++) {
        double reciprocal = ridge ? 1 / (G[j * K + j] + ridge) : 0;
        for (count i = j + 1; i < K; i++) {
            double factor = G[i * K + j] * reciprocal;
            G[j * K + i] = factor;
            for (count m = j + 1; m <= i; m++) G[i * K + m] -= factor * G[m * K + j];
            e[i] -= factor * e[j];
        }
        e[j] *= f->step_size * reciprocal;
    }
    for (count j = K - 1; j > 0; j--)
        for (count i = 0; i < j; i++) e[i] -= G[i * K + j] * e[j];
}

INLINE double predict_linear(Filter *f, const double *x) { return short_dot(f->weights, x, f->inputs); }

INLINE void move_weights(Filter *f, double scale, const double *x) {
    for (count i = 0, n = f->inputs; i < n; i++) f->weights[i] += scale * x[i];
}

INLINE void update_linear(Filter *f, const double *x, double d, double e) {
    const count K = f->order, n = f->inputs;
    const double *X = f->windows;
    push(f->windows, K, n, x);
    push(f->targets, K, 1, &d);
    if (!excess(f, &e)) return;
    f->updates++;
    if (K == 1) {
        move_weights(f, step(f, short_dot(x, x, n), e), x);
        return;
    }
    double *errors = f->work[0];
    for (count i = 0; i < K; i++) {
        errors[i] = !i ? e : f->rule == SET_MEMBERSHIP ? 0 : f->targets[i] - predict_linear(f, X + i * n);
        for (count j = 0; j <= i; j++) f->square[i * K + j] = short_dot(X + i * n, X + j * n, n);
    }
    steps(f, errors, K);
    for (count i = 0; i < K; i++) move_weights(f, errors[i], X + i * n);
}

INLINE bool merge(Filter *f, const double *x, double r, double radius) {
    double reach = radius == NONE ? -1 : radius * radius;
    if (full(f) && CLOSE * f->bandwidth * f->bandwidth > reach) reach = CLOSE * f->bandwidth * f->bandwidth;
    if (reach < 0 || !f->size) return false;
    count slot = first_smallest(f->distances, f->size);
    if (f->distances[slot] > reach) return false;
    double change = step(f, self_kernel(f, x, 1), r);
    f->coefficients[slot] += change;
    if (f->rule != SET_MEMBERSHIP)
        for (count i = 0; i < f->held; i++) f->errors[i] -= change * f->k[f->recent[i]];
    return true;
}

/* f->k must hold the kernel values of x. */
static void add_centre(Filter *f, const double *x, double error) {
    const count order = f->order;
    if (f->held < order && (f->budget == NONE || f->held < f->budget)) f->held++;
    if (order > 1) {
        memmove(f->recent + 1, f->recent, (order - 1) * sizeof *f->recent);
        memmove(f->gram + order + 1, f->gram, (order * order - order - 1) * sizeof *f->gram);
    }
    for (count i = 1; i < order; i++) f->gram[i] = f->gram[i * order] = i < f->held ? f->k[f->recent[i]] : 0;
    f->gram[0] = self_kernel(f, x, 1);
    f->recent[0] = place(f, x, f->recent + 1, f->held - 1);
    push(f->errors, order, 1, &error);
}

/* Move the last K coefficients by the steps for these errors, and return the steps. */
INLINE const double *step_last_centres(Filter *f, const double *errors) {
    const count K = f->held;
    double *change = f->work[0];
    for (count i = 0; i < K; i++) {
        change[i] = errors[i];
        for (count j = 0; j <= i; j++) f->square[i * K + j] = f->gram[i * f->order + j];
    }
    steps(f, change, K);
    for (count i = 0; i < K; i++) f->coefficients[f->recent[i]] += change[i];
    return change;
}

static void project(Filter *f) {
    const count K = f->held, order = f->order;
    const double *change = step_last_centres(f, f->errors);
    for (count i = 0; i < K; i++)
        f->errors[i] = f->rule == SET_MEMBERSHIP ? 0 : f->errors[i] - short_dot(f->gram + i * order, change, K);
}

static bool absorb(Filter *f, const double *x, double r, double radius) {
    if (merge(f, x, r, radius)) return false;
    add_centre(f, x, r);
    project(f);
    return true;
}

static void update_kernel_lms(Filter *f, const double *x, double d, double e) {
    if (!excess(f, &e)) {
        if (f->reuse == INPUTS) {
            push(f->skipped, f->order, f->inputs, x);
            if (f->waiting < f->order - 1) f->waiting++;
        }
        return;
    }
    f->updates++;
    if (f->waiting && !full(f)) {
        while (f->waiting && !full(f)) {
            const double *skipped = f->skipped + --f->waiting * f->inputs;
            for (count i = 0; i < f->held; i++)
                f->k[f->recent[i]] = kappa(f, f->centres + f->recent[i], f->room, skipped, 1);
            add_centre(f, skipped, 0);
        }
        predict_kernel(f, x);
    }
    f->waiting = 0;
    absorb(f, x, e, f->threshold);
}

static void update_coherence(Filter *f, const double *x, double d, double e) {
    f->updates++;
    const count K = f->updates < f->order ? f->updates : f->order, room = f->room;
    double *H = f->features, *errors = f->work[0];
    push(f->windows, f->order, f->inputs, x);
    push(f->targets, f->order, 1, &d);
    memmove(H + room, H, (f->order - 1) * room * sizeof *H);
    memcpy(H, f->k, f->size * sizeof *H);
    if (coherence(f, x) <= f->threshold) {
        count slot = place(f, x, NULL, 0);
        for (count i = 0; i < K; i++) H[i * room + slot] = kappa(f, f->windows + i * f->inputs, 1, x, 1);
    }
    for (count i = 0; i < K; i++) {
        errors[i] = f->targets[i] - dot(H + i * room, f->coefficients, f->size);
        for (count j = 0; j <= i; j++) f->square[i * K + j] = dot(H + i * room, H + j * room, f->size);
    }
    steps(f, errors, K);
    for (count i = 0; i < K; i++) add_multiple(f->coefficients, errors[i], H + i * room, f->size);
}
