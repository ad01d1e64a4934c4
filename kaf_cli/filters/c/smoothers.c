/* Banks of exponential smoothers. */
#include "loans.h"

#include <math.h>

PyMethodDef smoother_methods[] = {
    {NULL, NULL, 0, NULL},
};
