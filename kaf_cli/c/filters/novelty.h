/* The twin of novelty.py. */
#pragma once
#include "kernel_rls.h"

INLINE double nearest_distance(Filter *f) { return f->distances[first_smallest(f->distances, f->size)]; }

static void update_klms_nc(Filter *f, const double *x, double d, double e) {
    const bool large = outside_bound(f, e);
    if (!f->size || (large && (full(f) || nearest_distance(f) > f->threshold * f->threshold))) {
        f->updates++;
        absorb(f, x, e, f->threshold);
    }
}

INLINE bool informative(const Filter *f, double v, double e) {
    const double surprise = log(v) / 2 + e * e / (2 * v * f->signal_variance);
    return !f->size || (f->threshold <= surprise && surprise <= f->most_surprise);
}

static void update_klms_sc(Filter *f, const double *x, double d, double e) {
    const double own = self_kernel(f, x, 1), cosine = coherence(f, x);
    if (!informative(f, fmax(f->epsilon + own * (1 - cosine * cosine), JITTER * own), e)) return;
    f->updates++;
    absorb(f, x, e, NONE);
}

static void update_krls_sc(Filter *f, const double *x, double d, double e) {
    Border b = ridge_border(f, x);
    if (!informative(f, b.novelty, e)) return;
    f->updates++;
    append(f, x, b.diagonal, b.q, b.novelty, d);
    refit_within_budget(f);
}
