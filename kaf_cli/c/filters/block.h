/* Arithmetic on a dictionary's arrays, BLOCK values at a time, in the widest vectors that there are.
 * WIDE, their number of lanes, is set by the includer.
 */
#pragma once
#include "vector.h"

typedef double wide __attribute__((vector_size(8 * WIDE), aligned(8), may_alias));
typedef uint64_t bits __attribute__((vector_size(8 * WIDE), aligned(8)));

#define VECTORS (BLOCK / WIDE)
#define PART(block, v) (((wide *)(block))[v])

static const double TIE = 1 + 1e-9;

INLINE wide fill(double value) { return value - (wide){0}; }
INLINE wide magnitude(wide v) { return (wide)((bits)v & ~(bits)fill(-0.0)); }

/* `at_most` gives a bit for each lane. */
#if WIDE == 8
INLINE wide lesser(wide a, wide b) { return _mm512_min_pd(a, b); }
INLINE unsigned at_most(wide a, wide b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE wide root(wide v) { return _mm512_sqrt_pd(v); }
INLINE double wide_total(wide v) { return _mm512_reduce_add_pd(v); }
#elif WIDE == 4
INLINE wide lesser(wide a, wide b) { return _mm256_min_pd(a, b); }
INLINE unsigned at_most(wide a, wide b) { return _mm256_movemask_pd((__m256d)(a <= b)); }
INLINE wide root(wide v) { return _mm256_sqrt_pd(v); }
INLINE double wide_total(wide v) { return total(v); }
#else
INLINE wide lesser(wide a, wide b) { return (wide)(((bits)(a < b) & (bits)a) | (~(bits)(a < b) & (bits)b)); }
INLINE unsigned at_most(wide a, wide b) { return (a[0] <= b[0]) | (a[1] <= b[1]) << 1; }
INLINE wide root(wide v) { return (wide){sqrt(v[0]), sqrt(v[1])}; }
INLINE double wide_total(wide v) { return total(v); }
#endif

/* The first index whose value ties with the smallest. The array must have room for a whole last block. */
static count first_smallest(double *values, count n) {
    for (count j = n; j % BLOCK; j++) values[j] = INFINITY;
    wide least[VECTORS];
    EACH(v, VECTORS) least[v] = fill(INFINITY);
    for (count j = 0; j < n; j += BLOCK) EACH(v, VECTORS) least[v] = lesser(least[v], PART(values + j, v));
    EACH(v, VECTORS) least[0] = lesser(least[0], least[v]);
    double smallest = INFINITY;
    EACH(lane, WIDE) smallest = least[0][lane] < smallest ? least[0][lane] : smallest;

    for (count j = 0; j < n; j += BLOCK) {
        unsigned ties = 0;
        EACH(v, VECTORS) ties |= at_most(PART(values + j, v), fill(smallest * TIE)) << v * WIDE;
        if (ties && j + __builtin_ctz(ties) < n) return j + __builtin_ctz(ties);
    }
    return 0;
}
