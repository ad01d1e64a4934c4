/* A filter as the loops see it. Each field mirrors the Python attribute of the same name. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef int64_t count;

enum { GAUSSIAN, LAPLACIAN, POLYNOMIAL };
enum { GRADIENT, NORMALISED, SET_MEMBERSHIP };
enum { CENTRES, INPUTS };
enum { NAIVE, LINEAR, RLS, RBF_RLS, KERNEL_LMS, COHERENCE, KRLS, SW_KRLS, KRLS_T };

#define BLOCK 16 /* a dictionary's room is a multiple of this */
#define NONE (-1) /* a setting that is None in Python */

static inline count padded(count length, count block) { return (length + block - 1) / block * block; }

typedef struct {
    /* Settings */
    count inputs, guarded, rule, order, kernel, degree, budget, reuse;
    double clip, step_size, epsilon, bound_ratio, bandwidth, threshold, forgetting, ridge;

    /* Learnt state */
    count updates, room, size, held, waiting, removals;
    double gamma, mean_error, errors_seen;
    count *recent;
    double *weights, *windows, *targets, *centres, *coefficients, *gram, *errors, *skipped;
    double *features, *covariance, *inverse, *values, *last_used;

    /* Scratch. A prediction leaves its squared distances and kernel values for the update to reuse. */
    double *x, *distances, *k, *work[5], *square;
} Filter;

typedef struct {
    count width, reach, bases;
    const count *back, *minus, *base_back;
    const double *shift, *gain, *base_weight;
    double offset;
} DelayLine;

typedef struct {
    double *cells, *predictions;
    const double *low, *high; /* NULL without a fence */
    bool learn;
} Tape;

typedef enum { FINISHED, NEEDS_ROOM, DIVERGED } Outcome;

/* The loops, compiled once for each instruction set. */
typedef struct {
    const char *name;
    Outcome (*run)(int loop, Filter *f, const DelayLine *line, const Tape *tape, count *row, count stop);
    void (*exp)(double *values, count length);
} Build;

extern const Build baseline_build;
#if defined(__x86_64__)
extern const Build avx2_build, avx512_build;
#endif
