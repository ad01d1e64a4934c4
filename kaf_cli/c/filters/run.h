/* The twin of Filter._run_numpy in base.py. */
#pragma once
#include "leaky.h"
#include "novelty.h"

static const double LARGEST_OUTPUT = 1e150, CLIP_AFTER = 10, CLIP_MEMORY = 50;

typedef double Predict(Filter *f, const double *x);
typedef void Update(Filter *f, const double *x, double d, double e);

INLINE double clipped(Filter *f, double e) {
    double size = fabs(e), most = f->errors_seen < CLIP_AFTER ? INFINITY : f->clip * f->mean_error;
    f->errors_seen += f->errors_seen < CLIP_MEMORY;
    f->mean_error += (size - f->mean_error) * (1 / f->errors_seen);
    return size > most ? copysign(most, e) : e;
}

INLINE Outcome drive(Filter *f, const DelayLine *delay_line, const Tape *tape, count *row, count stop,
                     Predict *predict, Update *update) {
    const DelayLine line = *delay_line;
    double *x = f->x;
    for (count t = *row; t < stop; *row = ++t) {
        if (tape->learn && f->room && f->size + f->waiting >= f->room) return NEEDS_ROOM;
        double *cell = tape->cells + (line.reach + t + 1) * line.width - 1;
        double actual = *cell, base = 0, sum = 0;
        for (count i = 0; i < line.bases; i++) base += line.base_weight[i] * cell[-line.base_back[i]];
        base += line.offset;
        for (count i = 0, n = f->inputs; i < n; i++) {
            double subtracted = line.minus[i] ? cell[-line.minus[i]] : 0;
            sum += x[i] = (cell[-line.back[i]] - subtracted - line.shift[i]) * line.gain[i];
        }
        if (isnan(base + sum)) {
            tape->predictions[t] = NAN;
            if (isnan(actual) && line.reach + t > 0) *cell = cell[-line.width];
            continue;
        }
        double y = predict(f, x), prediction = base + y;
        if (!(fabs(y) < LARGEST_OUTPUT)) return DIVERGED;
        if (tape->low) {
            prediction = prediction < tape->low[t] ? tape->low[t] : prediction;
            prediction = prediction > tape->high[t] ? tape->high[t] : prediction;
        }
        tape->predictions[t] = prediction;
        if (isnan(actual)) *cell = prediction;
        else if (tape->learn) {
            double d = actual - base, e = d - y;
            if (f->clip) e = clipped(f, e), d = y + e;
            update(f, x, d, e);
        }
    }
    return FINISHED;
}

INLINE double predict_nothing(Filter *f, const double *x) { return 0; }
INLINE void update_nothing(Filter *f, const double *x, double d, double e) {}

static void mirror_matrices(Filter *f) {
    const count lead = f->weights ? padded(f->inputs, 4) : 0; /* the linear weights come first */
    if (f->inverse) mirror(f->inverse, f->room, f->size);
    if (f->covariance) mirror(f->covariance, lead + f->room, lead + f->size);
}

/* Each loop gets a copy of `drive` with its own two functions inlined. */
#define LOOP(name, predict)                                                                                 \
    static Outcome run_##name(Filter *f, const DelayLine *line, const Tape *tape, count *row, count stop) { \
        Outcome outcome = drive(f, line, tape, row, stop, predict, update_##name);                          \
        if (tape->learn) mirror_matrices(f);                                                                \
        return outcome;                                                                                     \
    }

LOOP(nothing, predict_nothing)
LOOP(linear, predict_linear)
LOOP(rls, predict_linear)
LOOP(kalman, predict_linear)
LOOP(prob_lms, predict_linear)
LOOP(rbf_rls, predict_rbf_rls)
LOOP(kernel_lms, predict_kernel)
LOOP(kapa3, predict_kernel)
LOOP(kapa4, predict_kernel)
LOOP(norma, predict_kernel)
LOOP(klms_nc, predict_kernel)
LOOP(klms_sc, predict_kernel)
LOOP(coherence, predict_kernel)
LOOP(krls, predict_kernel)
LOOP(sw_krls, predict_kernel)
LOOP(fb_krls, predict_kernel)
LOOP(krls_sc, predict_kernel)
LOOP(krls_t, predict_kernel)

static const Loop loops[] = {
    {"naive", run_nothing, 0},
    {"linear", run_linear, WEIGHTS | PROJECTION | LAST_SAMPLES | EPSILON},
    {"rls", run_rls, WEIGHTS | COVARIANCE | EPSILON},
    {"kalman", run_kalman, WEIGHTS | COVARIANCE | EPSILON | PROCESS_NOISE},
    {"prob_lms", run_prob_lms, WEIGHTS | VARIANCE | EPSILON | PROCESS_NOISE},
    {"rbf_rls", run_rbf_rls, WEIGHTS | DICTIONARY | COVARIANCE | IDLE_CENTRES | EPSILON | THRESHOLD},
    {"kernel_lms", run_kernel_lms, DICTIONARY | PROJECTION | LAST_CENTRES | EPSILON | THRESHOLD},
    {"kapa3", run_kapa3, DICTIONARY | PROJECTION | LAST_CENTRES | LAST_TARGETS | EPSILON},
    {"kapa4", run_kapa4, DICTIONARY | PROJECTION | LAST_CENTRES | LAST_TARGETS | EPSILON},
    {"norma", run_norma, DICTIONARY | PROJECTION | EPSILON},
    {"klms_nc", run_klms_nc, DICTIONARY | PROJECTION | LAST_CENTRES | THRESHOLD},
    {"klms_sc", run_klms_sc, DICTIONARY | PROJECTION | LAST_CENTRES | SURPRISE | EPSILON | THRESHOLD},
    {"coherence", run_coherence, DICTIONARY | PROJECTION | LAST_SAMPLES | FEATURES | EPSILON | THRESHOLD},
    {"krls", run_krls, DICTIONARY | INVERSE | COVARIANCE | THRESHOLD},
    {"sw_krls", run_sw_krls, DICTIONARY | INVERSE | EPSILON},
    {"fb_krls", run_fb_krls, DICTIONARY | INVERSE | EPSILON},
    {"krls_sc", run_krls_sc, DICTIONARY | INVERSE | SURPRISE | EPSILON | THRESHOLD},
    {"krls_t", run_krls_t, DICTIONARY | INVERSE | COVARIANCE | EPSILON},
    {NULL},
};

/* The kernels' exp, laid open so that it can be tested. */
static void exponential(double *values, count length) {
    for (count i = 0; i < length; i++) values[i] = exp2_one(LOG2_E * values[i]);
}
