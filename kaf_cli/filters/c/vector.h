/* Arithmetic on short vectors, in GCC's and Clang's portable notation. LANES is set by the includer.
 *
 * Every sum runs in an order fixed by the element's index, so no result depends on alignment,
 * on spare room or on how the samples were cut into chunks.
 */
#pragma once
#include "filter.h"

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef uint64_t bits __attribute__((vector_size(8 * LANES), aligned(8)));

#define AT(pointer) (*(vec *)(pointer))
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

static const double TIE = 1 + 1e-9;

INLINE vec splat(double value) { return value - (vec){0}; }

INLINE double total(vec v) {
    double sum = v[0];
    for (int lane = 1; lane < LANES; lane++) sum += v[lane];
    return sum;
}

#if defined(__x86_64__) && LANES == 4
INLINE vec lesser(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE bool any(bits mask) { return _mm256_movemask_pd((__m256d)mask); }
INLINE vec root(vec v) { return _mm256_sqrt_pd(v); }
INLINE vec totals(const vec *v) {
    vec low = _mm256_hadd_pd(v[0], v[1]), high = _mm256_hadd_pd(v[2], v[3]);
    return (vec)_mm256_permute2f128_pd(low, high, 0x21) + (vec)_mm256_blend_pd(low, high, 0xc);
}
#else
INLINE vec lesser(vec a, vec b) { return (vec)(((bits)(a < b) & (bits)a) | (~(bits)(a < b) & (bits)b)); }
INLINE bool any(bits mask) { return mask[0] | mask[1]; }
INLINE vec root(vec v) { return (vec){sqrt(v[0]), sqrt(v[1])}; }
INLINE vec totals(const vec *v) { return (vec){total(v[0]), total(v[1])}; }
#endif

INLINE vec magnitude(vec v) { return (vec)((bits)v & ~(bits)splat(-0.0)); }

/* 2^t for t <= 0, in place, on `n` vectors side by side so that their steps overlap.
 *
 * With t = i + r and |r| <= 1/2, 2^r is a Chebyshev fit of degree 10 and i goes straight into the
 * exponent's bits. Below 2^-1020 the result is 0, which keeps slow subnormal numbers out.
 */
INLINE void exp2_vectors(vec *t, int n) {
    static const double fit[] = {
        7.070977866508138e-09, 1.0205905413765595e-07, 1.3215451633221434e-06, 1.5252672924850737e-05,
        0.00015403530424776529, 0.0013333558200794592, 0.009618129107618665, 0.05550410866465167,
        0.24022650695910075, 0.6931471805599462, 1.0,
    };
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
    vec r[BLOCK / LANES], power[BLOCK / LANES];
    UNROLLED for (int v = 0; v < n; v++) {
        r[v] = t[v] - ((t[v] + rounder) - rounder);
        power[v] = splat(fit[0]);
    }
    UNROLLED for (int i = 1; i < 11; i++)
        UNROLLED for (int v = 0; v < n; v++) power[v] = power[v] * r[v] + fit[i];
    UNROLLED for (int v = 0; v < n; v++)
        t[v] = (vec)(((bits)power[v] + ((bits)(t[v] + rounder) << 52)) & (bits)(t[v] > -1020.0));
}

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

/* The first index whose value ties with the smallest. The array must have room for a whole last block. */
static count first_smallest(double *values, count n) {
    for (count j = n; j % BLOCK; j++) values[j] = INFINITY;
    vec least[BLOCK / LANES];
    UNROLLED for (int v = 0; v < BLOCK / LANES; v++) least[v] = splat(INFINITY);
    for (count j = 0; j < n; j += BLOCK)
        UNROLLED for (int v = 0; v < BLOCK / LANES; v++) least[v] = lesser(least[v], AT(values + j + v * LANES));
    UNROLLED for (int v = 1; v < BLOCK / LANES; v++) least[0] = lesser(least[0], least[v]);
    double limit = least[0][0];
    for (int lane = 1; lane < LANES; lane++) limit = least[0][lane] < limit ? least[0][lane] : limit;
    limit *= TIE;

    for (count j = 0; j < n; j += BLOCK) {
        bits found = {0};
        UNROLLED for (int v = 0; v < BLOCK / LANES; v++) found |= (bits)(AT(values + j + v * LANES) <= limit);
        if (!any(found)) continue;
        while (!(values[j] <= limit)) j++;
        return j < n ? j : 0;
    }
    return 0;
}
