/* The twin of Filter._run_numpy in base.py. */
#pragma once
#include "kernel_rls.h"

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

static Outcome run_loop(int loop, Filter *f, const DelayLine *line, const Tape *tape, count *row, count stop) {
    switch (loop) {
    case LINEAR: return drive(f, line, tape, row, stop, predict_linear, update_linear);
    case RLS: return drive(f, line, tape, row, stop, predict_linear, update_rls);
    case RBF_RLS: return drive(f, line, tape, row, stop, predict_rbf_rls, update_rbf_rls);
    case KERNEL_LMS: return drive(f, line, tape, row, stop, predict_kernel, update_kernel_lms);
    case COHERENCE: return drive(f, line, tape, row, stop, predict_kernel, update_coherence);
    case KRLS: return drive(f, line, tape, row, stop, predict_kernel, update_krls);
    case SW_KRLS: return drive(f, line, tape, row, stop, predict_kernel, update_sw_krls);
    case KRLS_T: return drive(f, line, tape, row, stop, predict_kernel, update_krls_t);
    default: return drive(f, line, tape, row, stop, predict_nothing, update_nothing);
    }
}

static Outcome run(int loop, Filter *f, const DelayLine *line, const Tape *tape, count *row, count stop) {
    Outcome outcome = run_loop(loop, f, line, tape, row, stop);
    if (!tape->learn) return outcome;
    const count lead = f->inverse ? 0 : padded(f->inputs, 4); /* the linear weights come first */
    if (f->inverse) mirror(f->inverse, f->room, f->size);
    if (f->covariance) mirror(f->covariance, lead + f->room, lead + f->size);
    return outcome;
}

/* The kernels' exp, laid open so that it can be tested. */
static void exponential(double *values, count length) {
    for (count i = 0; i < length; i++) values[i] = exp2_one(LOG2_E * values[i]);
}
