/* The twin of _kernel_sums in models/shared/regression.py. It is here to be built for each processor. */
#pragma once
#include "exp2.h"

/* The centres have a row for each input, and come in whole blocks. */
static void kernel_sums(const double *points, count rows, count inputs, const double *centres,
                        const double *coefficients, count size, double *sums) {
    for (count row = 0; row < rows; row++, points += inputs) {
        wide total = {0};
        for (count k = 0; k < size; k += BLOCK) {
            wide t[VECTORS] = {0};
            for (count j = 0; j < inputs; j++) EACH(v, VECTORS) {
                wide difference = PART(centres + j * size + k, v) - points[j];
                t[v] += difference * difference;
            }
            EACH(v, VECTORS) t[v] = -LOG2_E * root(t[v]);
            exp2_vectors(t, VECTORS);
            EACH(v, VECTORS) total += t[v] * PART(coefficients + k, v);
        }
        sums[row] = wide_total(total);
    }
}
