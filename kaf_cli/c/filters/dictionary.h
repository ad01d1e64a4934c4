/* The twin of dictionary.py. */
#pragma once
#include "exp2.h"

INLINE bool full(const Filter *f) { return f->budget != NONE && f->size >= f->budget; }

INLINE double polynomial(const Filter *f, double product) {
    double base = 1 + product / (f->bandwidth * f->bandwidth), power = base;
    for (count i = 1; i < f->degree; i++) power *= base;
    return power;
}

/* The factor that turns a distance, squared for the Gaussian kernel, into a power of two. */
INLINE double decay(const Filter *f) {
    return -LOG2_E / (f->kernel == GAUSSIAN ? f->bandwidth * f->bandwidth : f->bandwidth);
}

/* The kernel of two points whose coordinates lie a_step and b_step apart. */
static double kappa(const Filter *f, const double *a, count a_step, const double *b, count b_step) {
    double sum = 0;
    for (count i = 0; i < f->inputs; i++) {
        double p = a[i * a_step], q = b[i * b_step];
        sum += f->kernel == POLYNOMIAL ? p * q : (p - q) * (p - q);
    }
    if (f->kernel == POLYNOMIAL) return polynomial(f, sum);
    return exp2_one(decay(f) * (f->kernel == GAUSSIAN ? sum : sqrt(sum)));
}

INLINE double self_kernel(const Filter *f, const double *x, count step) {
    return f->kernel == POLYNOMIAL ? kappa(f, x, step, x, step) : 1;
}

/* From x to each centre of the block that starts at slot j. */
INLINE void block_distances(wide *sum, const Filter *f, count j, const double *x, count step) {
    EACH(v, VECTORS) sum[v] = fill(0);
    for (count i = 0; i < f->inputs; i++)
        EACH(v, VECTORS) {
            wide difference = x[i * step] - PART(f->centres + i * f->room + j, v);
            sum[v] += difference * difference;
        }
}

static void squared_distances(const Filter *restrict f, const double *x, count step, double *out) {
    for (count j = 0; j < f->size; j += BLOCK) {
        wide distances[VECTORS];
        block_distances(distances, f, j, x, step);
        EACH(v, VECTORS) PART(out + j, v) = distances[v];
    }
}

INLINE double radial_expansion(const Filter *restrict f, const double *x, bool squared) {
    const double scale = decay(f);
    wide sum = {0};
    for (count j = 0; j < f->size; j += BLOCK) {
        wide t[VECTORS], part = {0};
        block_distances(t, f, j, x, 1);
        EACH(v, VECTORS) {
            PART(f->distances + j, v) = t[v];
            t[v] = scale * (squared ? t[v] : root(t[v]));
        }
        exp2_vectors(t, VECTORS);
        EACH(v, VECTORS) {
            PART(f->k + j, v) = t[v];
            part += t[v] * PART(f->coefficients + j, v);
        }
        sum += part;
    }
    return wide_total(sum);
}

static double polynomial_expansion(Filter *f, const double *x) {
    squared_distances(f, x, 1, f->distances);
    memset(f->k, 0, padded(f->size, BLOCK) * sizeof *f->k);
    for (count i = 0; i < f->inputs; i++) add_multiple(f->k, x[i], f->centres + i * f->room, f->size);
    for (count j = 0; j < f->size; j++) f->k[j] = polynomial(f, f->k[j]);
    return dot(f->k, f->coefficients, f->size);
}

/* f(x), leaving the squared distances and the vector k behind. */
static double predict_kernel(Filter *f, const double *x) {
    double y = f->kernel == GAUSSIAN    ? radial_expansion(f, x, true)
               : f->kernel == LAPLACIAN ? radial_expansion(f, x, false)
                                        : polynomial_expansion(f, x);
    AT(f->k + f->size) = AT(f->k + f->size + 4 - LANES) = (vec){0};
    return y;
}

static double coherence(const Filter *f, const double *x) {
    if (!f->size) return 0;
    if (f->kernel != POLYNOMIAL) return f->k[first_smallest(f->distances, f->size)];
    double own = self_kernel(f, x, 1), most = 0;
    for (count j = 0; j < f->size; j++)
        most = fmax(most, fabs(f->k[j]) / sqrt(own * self_kernel(f, f->centres + j, f->room)));
    return most;
}

INLINE void set_centre(Filter *f, count slot, const double *x) {
    for (count i = 0; i < f->inputs; i++) f->centres[i * f->room + slot] = x[i];
}

static count fold_weakest(Filter *f, const count *keep, count kept) {
    double *scores = f->distances; /* no longer needed, and already in the cache */
    for (count j = 0, size = f->size; j < size; j += BLOCK)
        EACH(v, VECTORS) PART(scores + j, v) = magnitude(PART(f->coefficients + j, v));
    for (count i = 0; i < kept; i++) scores[keep[i]] = INFINITY;
    count slot = first_smallest(scores, f->size);
    if (f->size > 1) {
        squared_distances(f, f->centres + slot, f->room, scores);
        scores[slot] = INFINITY;
        count heir = first_smallest(scores, f->size);
        double overlap = kappa(f, f->centres + heir, f->room, f->centres + slot, f->room);
        f->coefficients[heir] += overlap / self_kernel(f, f->centres + heir, f->room) * f->coefficients[slot];
    }
    return slot;
}

static count place(Filter *f, const double *x, const count *keep, count kept) {
    count slot = full(f) ? fold_weakest(f, keep, kept) : f->size++;
    set_centre(f, slot, x);
    f->coefficients[slot] = 0;
    return slot;
}
