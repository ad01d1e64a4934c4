/* The twin of leaky.py. */
#pragma once
#include "lms.h"

/* Shrink every coefficient by this share, up to 1, and return the share. */
INLINE double leak(Filter *f, double share) {
    share = share < 1 ? share : 1;
    set_multiple(f->coefficients, 1 - share, f->coefficients, f->size);
    return share;
}

static void update_kapa3(Filter *f, const double *x, double d, double e) {
    const double share = leak(f, f->step_size * f->epsilon), newest = share * (d - e);
    double *leaked = f->work[1];
    f->updates++;
    for (count i = 0; i < f->order; i++) leaked[i] = share * (f->targets[i] - f->errors[i]);
    if (absorb(f, x, e, NONE)) {
        push(f->targets, f->order, 1, &d);
        push(leaked, f->order, 1, &newest);
    }
    for (count i = 0; i < f->order; i++) f->errors[i] += leaked[i];
}

static void update_kapa4(Filter *f, const double *x, double d, double e) {
    f->updates++;
    leak(f, f->step_size);
    add_centre(f, x, e);
    push(f->targets, f->order, 1, &d);
    step_last_centres(f, f->targets);
}

static void update_norma(Filter *f, const double *x, double d, double e) {
    leak(f, f->step_size * f->epsilon);
    count slot = full(f) ? f->updates % f->size : f->size++;
    set_centre(f, slot, x);
    f->coefficients[slot] = step(f, self_kernel(f, x, 1), e);
    f->updates++;
}
