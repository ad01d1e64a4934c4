/* The twins of rls.py and kalman.py. */
#pragma once
#include "lms.h"
#include "matrix.h"

static const double GUARDED_CEILING = 2, TEXTBOOK_CEILING = 1e6, IDLE = 10;

/* A covariance matrix. Its first `inputs` weights have one prior variance, and those from `lead` on another. */
typedef struct {
    double *P;
    count stride, n, inputs, lead;
    double linear_prior, kernel_prior, ceiling;
} Covariance;

INLINE double prior(const Covariance *c, count i) {
    return i < c->inputs ? c->linear_prior : i < c->lead ? 0 : c->kernel_prior;
}

/* Take in an observation of weight i alone, with the given variance. */
static void observe(const Covariance *c, count i, double variance, double *work) {
    get_row(work, c->P, c->stride, i, c->n);
    set_multiple(work, 1 / sqrt(work[i] + variance), work, c->n);
    add_outer(c->P, c->stride, -1, work, 1, c->n);
}

/* Update P for the features phi, and leave e times the gain in `change`. */
INLINE void least_squares(Filter *f, const Covariance *c, const double *phi, double e, double *change) {
    const count n = c->n, whole = padded(n, 4);
    double *work = f->work[0];
    multiply(change, c->P, c->stride, phi, n);
    double spread = dot(phi, change, n);
    if (!(spread >= 0)) {
        for (count i = 0; i < n; i++) {
            memset(c->P + i * c->stride, 0, n * sizeof *c->P);
            c->P[i * c->stride + i] = prior(c, i);
            change[i] = prior(c, i) * phi[i];
        }
        spread = dot(phi, change, n);
    }
    set_multiple(work, 1 / sqrt(f->forgetting + spread), change, whole);
    set_multiple(change, e / (f->forgetting + spread), change, whole);
    add_outer(c->P, c->stride, -1, work, 1 / f->forgetting, n);
    for (count i = 0; i < n; i++)
        if (c->P[i * c->stride + i] > c->ceiling * prior(c, i)) observe(c, i, prior(c, i), work);
}

INLINE Covariance rls_covariance(const Filter *f) {
    count lead = padded(f->inputs, 4);
    return (Covariance){f->covariance, lead + f->room, f->room ? lead + f->size : f->inputs, f->inputs, lead,
                        1 / f->epsilon, f->room ? 1 / f->ridge : 0, f->guarded ? GUARDED_CEILING : TEXTBOOK_CEILING};
}

INLINE void update_rls(Filter *f, const double *x, double d, double e) {
    Covariance c = rls_covariance(f);
    least_squares(f, &c, x, e, f->work[1]);
    move_weights(f, 1, f->work[1]);
    f->updates++;
}

INLINE void update_kalman(Filter *f, const double *x, double d, double e) {
    const count stride = padded(f->inputs, 4);
    for (count i = 0; i < f->inputs; i++) f->covariance[i * stride + i] += f->process_noise / f->epsilon;
    update_rls(f, x, d, e);
}

INLINE void update_prob_lms(Filter *f, const double *x, double d, double e) {
    const double p = f->variance + f->process_noise, power = short_dot(x, x, f->inputs);
    const double g = p * power != 0 ? p / (f->epsilon + p * power) : 0;
    f->updates++;
    move_weights(f, g * e, x);
    f->variance = p * (1 - g * power / f->inputs);
}

static double predict_rbf_rls(Filter *f, const double *x) { return predict_linear(f, x) + predict_kernel(f, x); }

static void move_both(Filter *f, double scale, const double *change) {
    move_weights(f, scale, change);
    add_multiple(f->coefficients, scale, change + padded(f->inputs, 4), f->size);
}

static count free_slot(Filter *f) {
    if (!full(f)) return f->size++;
    memcpy(f->work[0], f->last_used, f->size * sizeof *f->last_used);
    count slot = first_smallest(f->work[0], f->size);
    if (f->updates - f->last_used[slot] <= IDLE * f->budget) return NONE;
    Covariance c = rls_covariance(f);
    count i = c.lead + slot;
    double *row = f->work[0];
    get_row(row, c.P, c.stride, i, c.n);
    if (row[i] > 0) {
        move_both(f, -f->coefficients[slot] / row[i], row);
        observe(&c, i, 0, row);
    }
    clear_row(c.P, c.stride, i, c.n);
    f->coefficients[slot] = 0;
    return slot;
}

static void update_rbf_rls(Filter *f, const double *x, double d, double e) {
    const count lead = padded(f->inputs, 4);
    f->updates++;
    if (f->size) f->last_used[first_smallest(f->distances, f->size)] = f->updates;
    count slot = coherence(f, x) <= f->threshold ? free_slot(f) : NONE;
    if (slot != NONE) {
        set_centre(f, slot, x);
        f->last_used[slot] = f->updates;
        f->covariance[(lead + slot) * (lead + f->room + 1)] = 1 / f->ridge;
        e = d - predict_rbf_rls(f, x);
    }
    double *phi = f->work[2];
    memcpy(phi, x, lead * sizeof *phi);
    memcpy(phi + lead, f->k, padded(f->size, 4) * sizeof *phi);
    Covariance c = rls_covariance(f);
    least_squares(f, &c, phi, e, f->work[1]);
    move_both(f, 1, f->work[1]);
}
