/* The loops for any processor: SSE2 on x86-64, NEON on ARM. */
#include <math.h>
#include <string.h>

#define LANES 2
#define WIDE 2
#include "run.h"
#include "sums.h"

const Build baseline_build = {"baseline", loops, exponential, kernel_sums};
