/* Arithmetic on short vectors, in GCC's and Clang's portable notation. LANES, 2 or 4, is set by the includer.
 *
 * Every sum runs in an order fixed by the element's index, so no result depends on alignment,
 * on spare room or on how the samples were cut into chunks.
 */
#pragma once
#include "filter.h"

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#define AT(pointer) (*(vec *)(pointer))
#define INLINE static inline __attribute__((always_inline))

/* An unrolled loop. Given GCC's pragma, Clang unrolls before it inlines, and the vectors end up in memory. */
#if defined(__clang__)
#define EACH(i, n) _Pragma("clang loop unroll(full)") for (int i = 0; i < (n); i++)
#else
#define EACH(i, n) _Pragma("GCC unroll 16") for (int i = 0; i < (n); i++)
#endif

INLINE vec splat(double value) { return value - (vec){0}; }

INLINE double total(vec v) {
    double sum = v[0];
    for (int lane = 1; lane < LANES; lane++) sum += v[lane];
    return sum;
}

/* The total of each of LANES vectors. */
#if LANES == 4
INLINE vec totals(const vec *v) {
    vec low = _mm256_hadd_pd(v[0], v[1]), high = _mm256_hadd_pd(v[2], v[3]);
    return (vec)_mm256_permute2f128_pd(low, high, 0x21) + (vec)_mm256_blend_pd(low, high, 0xc);
}
#else
INLINE vec totals(const vec *v) { return (vec){total(v[0]), total(v[1])}; }
#endif

/* For arrays of any length. */
INLINE double short_dot(const double *a, const double *b, count n) {
    double sum = 0;
    for (count i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* Put the newest row first, and drop the oldest. */
INLINE void push(double *rows, count n, count width, const double *newest) {
    if (n > 1) memmove(rows + width, rows, (n - 1) * width * sizeof *rows);
    for (count i = 0; i < width; i++) rows[i] = newest[i];
}

/* The rest work on arrays that are padded with zeros to a multiple of 4. */

INLINE double dot(const double *a, const double *b, count n) {
    vec sum = {0};
    for (count i = 0; i < n; i += LANES) sum += AT(a + i) * AT(b + i);
    return total(sum);
}

INLINE void add_multiple(double *y, double scale, const double *x, count n) {
    for (count i = 0; i < n; i += LANES) AT(y + i) += scale * AT(x + i);
}

INLINE void set_multiple(double *y, double scale, const double *x, count n) {
    for (count i = 0; i < n; i += LANES) AT(y + i) = scale * AT(x + i);
}
