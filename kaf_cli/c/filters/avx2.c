/* The same loops for x86-64 processors with AVX2 and FMA. module.c checks for them at run time. */
#include "filter.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define WIDE 4
#include "run.h"
#include "sums.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif

const Build avx2_build = {"AVX2", loops, exponential, kernel_sums};
#endif
