/* The same loops for x86-64 processors with AVX-512. module.c checks for it at run time. */
#include "filter.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,avx512f,avx512dq,avx512vl")
#endif

#define LANES 4
#define WIDE 8
#include "run.h"
#include "sums.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif

const Build avx512_build = {"AVX-512", loops, exponential, kernel_sums};
#endif
