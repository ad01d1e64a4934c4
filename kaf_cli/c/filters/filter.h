/* A filter as the loops see it. Each field mirrors the Python attribute of the same name. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef int64_t count;

enum { GAUSSIAN, LAPLACIAN, POLYNOMIAL };
enum { GRADIENT, NORMALISED, SET_MEMBERSHIP };
enum { CENTRES, INPUTS };

#define BLOCK 16 /* a dictionary's room is a multiple of this */
#define NONE (-1) /* a setting that is None in Python */

static inline count padded(count length, count block) { return (length + block - 1) / block * block; }

typedef struct {
    /* Settings */
    count inputs, guarded, rule, order, kernel, degree, budget, reuse;
    double clip, step_size, epsilon, bound_ratio, bandwidth, threshold, forgetting, ridge;
    double process_noise, signal_variance, most_surprise;

    /* Learnt state */
    count updates, room, size, held, waiting, removals;
    double gamma, mean_error, errors_seen, variance;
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
    const double *low, *high; /* NULL without bounds */
    bool learn;
} Tape;

typedef enum { FINISHED, NEEDS_ROOM, DIVERGED } Outcome;

/* The groups of settings and state that a loop may use. binding.h says what is in each. */
enum {
    EPSILON = 1 << 0,
    THRESHOLD = 1 << 1,
    WEIGHTS = 1 << 2,
    DICTIONARY = 1 << 3,
    PROJECTION = 1 << 4,
    LAST_SAMPLES = 1 << 5,
    LAST_CENTRES = 1 << 6,
    FEATURES = 1 << 7,
    INVERSE = 1 << 8,
    COVARIANCE = 1 << 9,
    IDLE_CENTRES = 1 << 10,
    LAST_TARGETS = 1 << 11,
    SURPRISE = 1 << 12,
    PROCESS_NOISE = 1 << 13,
    VARIANCE = 1 << 14,
};

/* A Python filter's `loop` is the name of one of these. */
typedef struct {
    const char *name;
    Outcome (*run)(Filter *f, const DelayLine *line, const Tape *tape, count *row, count stop);
    unsigned uses;
} Loop;

/* The loops, compiled once for each instruction set. */
typedef struct {
    const char *name;
    const Loop *loops; /* the last has no name */
    void (*exp)(double *values, count length);
    void (*kernel_sums)(const double *, count, count, const double *, const double *, count, double *);
} Build;

extern const Build baseline_build;
#if defined(__x86_64__)
extern const Build avx2_build, avx512_build;
#endif
