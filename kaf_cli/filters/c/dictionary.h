/* The twin of dictionary.py. */
#pragma once
#include "vector.h"

#define VECTORS (BLOCK / LANES)
static const double LOG2_E = 1.4426950408889634;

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
    vec t = splat(decay(f) * (f->kernel == GAUSSIAN ? sum : sqrt(sum)));
    exp2_vectors(&t, 1);
    return t[0];
}

INLINE double self_likeness(const Filter *f, const double *x, count step) {
    return f->kernel == POLYNOMIAL ? kappa(f, x, step, x, step) : 1;
}

INLINE void distances_in(const Filter *f, const double *x, count step, double *out, count inputs) {
    const double *centres = f->centres;
    const count size = f->size, room = f->room;
    for (count j = 0; j < size; j += BLOCK) {
        vec sum[VECTORS] = {0};
        for (count i = 0; i < inputs; i++)
            UNROLLED for (int v = 0; v < VECTORS; v++) {
                vec difference = x[i * step] - AT(centres + i * room + j + v * LANES);
                sum[v] += difference * difference;
            }
        UNROLLED for (int v = 0; v < VECTORS; v++) AT(out + j + v * LANES) = sum[v];
    }
}

static void squared_distances(const Filter *f, const double *x, count step, double *out) {
    distances_in(f, x, step, out, f->inputs);
}

INLINE double radial_expansion(Filter *f, bool squared) {
    const double scale = decay(f), *distances = f->distances, *coefficients = f->coefficients;
    double *k = f->k;
    vec sum = {0};
    for (count j = 0, size = f->size; j < size; j += BLOCK) {
        vec t[VECTORS], part = {0};
        UNROLLED for (int v = 0; v < VECTORS; v++) {
            vec distance = AT(distances + j + v * LANES);
            t[v] = scale * (squared ? distance : root(distance));
        }
        exp2_vectors(t, VECTORS);
        UNROLLED for (int v = 0; v < VECTORS; v++) {
            AT(k + j + v * LANES) = t[v];
            part += t[v] * AT(coefficients + j + v * LANES);
        }
        sum += part;
    }
    return total(sum);
}

static double polynomial_expansion(Filter *f, const double *x) {
    memset(f->k, 0, padded(f->size, BLOCK) * sizeof *f->k);
    for (count i = 0; i < f->inputs; i++) add_multiple(f->k, x[i], f->centres + i * f->room, f->size);
    for (count j = 0; j < f->size; j++) f->k[j] = polynomial(f, f->k[j]);
    return dot(f->k, f->coefficients, f->size);
}

/* f(x), leaving the squared distances and the vector k behind. */
static double predict_kernel(Filter *f, const double *x) {
    squared_distances(f, x, 1, f->distances);
    double y = f->kernel == GAUSSIAN    ? radial_expansion(f, true)
               : f->kernel == LAPLACIAN ? radial_expansion(f, false)
                                        : polynomial_expansion(f, x);
    AT(f->k + f->size) = AT(f->k + f->size + 4 - LANES) = (vec){0};
    return y;
}

static double coherence(const Filter *f, const double *x) {
    if (!f->size) return 0;
    if (f->kernel != POLYNOMIAL) return f->k[first_smallest(f->distances, f->size)];
    double own = self_likeness(f, x, 1), most = 0;
    for (count j = 0; j < f->size; j++)
        most = fmax(most, fabs(f->k[j]) / sqrt(own * self_likeness(f, f->centres + j, f->room)));
    return most;
}

INLINE void set_centre(Filter *f, count slot, const double *x) {
    for (count i = 0; i < f->inputs; i++) f->centres[i * f->room + slot] = x[i];
}

static count fold_weakest(Filter *f, const count *keep, count kept) {
    double *scores = f->distances; /* no longer needed, and already in the cache */
    for (count j = 0, size = f->size; j < size; j += LANES) AT(scores + j) = magnitude(AT(f->coefficients + j));
    for (count i = 0; i < kept; i++) scores[keep[i]] = INFINITY;
    count slot = first_smallest(scores, f->size);
    if (f->size > 1) {
        squared_distances(f, f->centres + slot, f->room, scores);
        scores[slot] = INFINITY;
        count heir = first_smallest(scores, f->size);
        double overlap = kappa(f, f->centres + heir, f->room, f->centres + slot, f->room);
        f->coefficients[heir] += overlap / self_likeness(f, f->centres + heir, f->room) * f->coefficients[slot];
    }
    return slot;
}

static count place(Filter *f, const double *x, const count *keep, count kept) {
    count slot = full(f) ? fold_weakest(f, keep, kept) : f->size++;
    set_centre(f, slot, x);
    f->coefficients[slot] = 0;
    return slot;
}
