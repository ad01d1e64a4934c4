/* Symmetric matrices, padded with zeros to a multiple of 4 rows and columns.
 *
 * Their time goes in moving them through the cache, so the loops touch only half: each band of four rows
 * up to the end of its square on the diagonal. `mirror` fills in the rest before Python sees them.
 */
#pragma once
#include "vector.h"

#define BAND 4

/* y = Ax. */
INLINE void multiply(double *restrict y, const double *A, count stride, const double *x, count n) {
    for (count i = 0; i < n; i += BAND) {
        const double *band = A + i * stride;
        vec factor[BAND], across[BAND] = {0};
        EACH(r, BAND) factor[r] = splat(x[i + r]);
        /* Left of the square, each element counts twice: once for its row, and once for its column. */
        for (count j = 0; j < i; j += LANES) {
            vec down = AT(y + j), v = AT(x + j);
            EACH(r, BAND) {
                vec a = AT(band + r * stride + j);
                down += factor[r] * a;
                across[r] += a * v;
            }
            AT(y + j) = down;
        }
        EACH(part, BAND / LANES) {
            const int j = part * LANES;
            vec down = totals(across + j);
            EACH(r, BAND) down += factor[r] * AT(band + r * stride + i + j);
            AT(y + i + j) = down;
        }
    }
}

/* A = (A + sign uu') scale, which stays symmetric to the last bit. */
INLINE void add_outer(double *A, count stride, double sign, const double *u, double scale, count n) {
    for (count i = 0; i < n; i += BAND) {
        double *band = A + i * stride;
        vec factor[BAND];
        EACH(r, BAND) factor[r] = splat(sign * u[i + r]);
        for (count j = 0; j < i + BAND; j += LANES) {
            vec v = AT(u + j), a[BAND];
            EACH(r, BAND) a[r] = AT(band + r * stride + j);
            EACH(r, BAND) AT(band + r * stride + j) = (a[r] + factor[r] * v) * scale;
        }
    }
}

/* A = share A + (1 - share) B. */
INLINE void blend(double *A, const double *B, count stride, double share, count n) {
    for (count i = 0; i < n; i++)
        for (count j = i * stride; j < i * stride + padded(i + 1, BAND); j += LANES)
            AT(A + j) = share * AT(A + j) + (1 - share) * AT(B + j);
}

/* Copy out row i, with its padding. */
INLINE void get_row(double *row, const double *A, count stride, count i, count n) {
    memcpy(row, A + i * stride, i * sizeof *row);
    for (count j = i; j < padded(n, BAND); j++) row[j] = A[j * stride + i];
}

/* Set row i and column i. */
INLINE void set_row(double *A, count stride, count i, const double *row, count n) {
    for (count j = 0; j < n; j++) A[i * stride + j] = A[j * stride + i] = row[j];
}

INLINE void clear_row(double *A, count stride, count i, count n) {
    for (count j = 0; j < n; j++) A[i * stride + j] = A[j * stride + i] = 0;
}

static void mirror(double *A, count stride, count n) {
    for (count i = 0; i < n; i += BAND)
        for (count j = 0; j < i; j++)
            EACH(r, BAND) A[j * stride + i + r] = A[(i + r) * stride + j];
}
