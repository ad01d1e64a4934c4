/* 2^t for t <= 0, in place, on `n` vectors side by side so that their steps overlap. */
#pragma once
#include "block.h"

static const double LOG2_E = 1.4426950408889634;
static const double LEAST_EXPONENT = -1020; /* below it the result is 0, which keeps slow subnormals out */

#if WIDE == 8

/* With t = i + j/16 + r and |r| <= 1/32, 2^(j/16) is looked up in two registers and 2^r is a series. */
INLINE void exp2_vectors(wide *t, int n) {
    static const double sixteenths[] = {
        1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
        1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927,
        1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
        1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474,
    };
    static const double series[] = {
        0.0001540353039338161, 0.0013333558146428443, 0.009618129107628477, 0.05550410866482158,
        0.24022650695910072, 0.6931471805599453, 1.0,
    };
    const double rounder = 0x1.8p48; /* adding it leaves j in the low bits */
    EACH(v, n) {
        wide rounded = t[v] + rounder, nearest = rounded - rounder, r = t[v] - nearest, power = fill(series[0]);
        EACH(i, 6) power = power * r + series[i + 1];
        power *= _mm512_permutex2var_pd(PART(sixteenths, 0), (__m512i)rounded, PART(sixteenths, 1));
        t[v] = _mm512_maskz_scalef_pd(at_most(fill(LEAST_EXPONENT), t[v]), power, nearest);
    }
}

#else

/* With t = i + r and |r| <= 1/2, 2^r is a Chebyshev fit and i goes straight into the exponent's bits. */
INLINE void exp2_vectors(wide *t, int n) {
    static const double fit[] = {
        7.070977866508138e-09, 1.0205905413765595e-07, 1.3215451633221434e-06, 1.5252672924850737e-05,
        0.00015403530424776529, 0.0013333558200794592, 0.009618129107618665, 0.05550410866465167,
        0.24022650695910075, 0.6931471805599462, 1.0,
    };
    const double rounder = 0x1.8p52; /* adding it leaves i in the low bits */
    wide r[VECTORS], power[VECTORS];
    EACH(v, n) r[v] = t[v] - ((t[v] + rounder) - rounder), power[v] = fill(fit[0]);
    EACH(i, 10) EACH(v, n) power[v] = power[v] * r[v] + fit[i + 1];
    EACH(v, n) t[v] = (wide)(((bits)power[v] + ((bits)(t[v] + rounder) << 52)) & (bits)(t[v] >= LEAST_EXPONENT));
}

#endif

INLINE double exp2_one(double exponent) {
    wide t = fill(exponent);
    exp2_vectors(&t, 1);
    return t[0];
}
