/* The commonest functions of a robot's equations, on whole vectors. Each reduces its argument to a
 * short interval, on which a Taylor series is exact to a few units in the last place. */
#ifndef NAMA_ELEMENTARY_H
#define NAMA_ELEMENTARY_H

#include <math.h>

#include "algebra/simd.h"

typedef uint64_t bits __attribute__((vector_size(8 * LANES), aligned(8)));

/* Adding it rounds to a whole number, which then stands in the lowest bits. */
#define ROUNDER 0x1.8p52
#define HALF_PI 0x1.921fb54442d18p0
#define SERIES(x, ...)                                                                               \
    polynomial(x, (const double[]){__VA_ARGS__},                                                     \
               sizeof (const double[]){__VA_ARGS__} / sizeof(double))

INLINE vec choose(mask first, vec a, vec b) { return (vec)((first & (mask)a) | (~first & (mask)b)); }
INLINE vec with_sign_of(vec sign, vec size)
{
    return (vec)((mask)size | ((mask)sign & (mask)splat(-0.0)));
}
INLINE bool all_below(vec x, double bound) { return !lanes_of(~(mask)(vabs(x) < bound)); }

/* For an even count of coefficients, in two chains. */
INLINE vec polynomial(vec x, const double *coefficients, const int count)
{
    vec square = x * x, even = splat(coefficients[count - 2]), odd = splat(coefficients[count - 1]);
    _Pragma("GCC unroll 16") for (int i = count - 4; i >= 0; i -= 2)
    {
        even = even * square + coefficients[i];
        odd = odd * square + coefficients[i + 1];
    }
    return odd * x + even;
}

INLINE vec vsqrt(vec x)
{
#if defined(__AVX2__)
    return _mm256_sqrt_pd(x);
#else
    return (vec){sqrt(x[0]), sqrt(x[1])};
#endif
}

INLINE void vsin_cos(vec x, double *sine, double *cosine)
{
    if (!all_below(x, 1e5)) {
        for (int lane = 0; lane < LANES; lane++)
            sine[lane] = sin(x[lane]), cosine[lane] = cos(x[lane]);
        return;
    }
    vec rounded = x * (1 / HALF_PI) + ROUNDER, quarters = rounded - ROUNDER;
    /* Half of pi in three parts, of which the first two multiply without round-off. */
    vec r = x - quarters * 0x1.921fb544p0 - quarters * 0x1.0b4611a6p-34 -
            quarters * 0x1.3198a2e037073p-69;
    vec square = r * r;
    vec s = r + r * square *
                    SERIES(square, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800,
                           1.0 / 6227020800, -1.0 / 1307674368000, 1.0 / 355687428096000);
    vec c = 1 + square * SERIES(square, -1.0 / 2, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800,
                                1.0 / 479001600, -1.0 / 87178291200, 1.0 / 20922789888000);
    bits quarter = (bits)rounded;
    mask is_odd = (mask)(-(quarter & 1));
    store(sine, (vec)((bits)choose(is_odd, c, s) ^ (quarter & 2) << 62));
    store(cosine, (vec)((bits)choose(is_odd, s, c) ^ ((quarter + 1) & 2) << 62));
}

/* exp(x) = power (1 + the result), for |x| < 700. */
INLINE vec split_exponential(vec x, vec *power)
{
    vec rounded = x * 0x1.71547652b82fep0 + ROUNDER, doublings = rounded - ROUNDER;
    vec r = x - doublings * 0x1.62e42feep-1 - doublings * 0x1.a39ef35793c76p-33; /* log 2 */
    *power = (vec)(((bits)rounded + 1023) << 52);
    return r + r * r *
                   SERIES(r, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040,
                          1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600,
                          1.0 / 6227020800);
}

INLINE vec vexp(vec x)
{
    if (!all_below(x, 700)) {
        for (int lane = 0; lane < LANES; lane++)
            x[lane] = exp(x[lane]);
        return x;
    }
    vec power, rest = split_exponential(x, &power);
    return power * rest + power;
}

INLINE vec vtanh(vec x)
{
    vec size = choose((mask)(vabs(x) > 20), splat(20), vabs(x));
    vec power, rest = split_exponential(2 * size, &power), growth = power * rest + (power - 1);
    return with_sign_of(x, growth / (growth + 2));
}

INLINE vec vatan(vec x)
{
    /* About 0, a quarter of pi or half of it. */
    vec size = vabs(x);
    mask is_large = (mask)(size > 2.414213562373095), is_small = (mask)(size < 0.414213562373095);
    vec t = choose(is_large, splat(-1), choose(is_small, size, size - 1)) /
            choose(is_large, size, choose(is_small, splat(1), size + 1));
    vec centre = choose(is_large, splat(HALF_PI), only_where(~is_small, splat(HALF_PI / 2)));
    vec rest = SERIES(t * t, -1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9, -1.0 / 11, 1.0 / 13, -1.0 / 15,
                      1.0 / 17, -1.0 / 19, 1.0 / 21, -1.0 / 23, 1.0 / 25, -1.0 / 27, 1.0 / 29,
                      -1.0 / 31, 1.0 / 33, -1.0 / 35, 1.0 / 37);
    return with_sign_of(x, centre + (t + t * t * t * rest));
}

INLINE vec vatan2(vec y, vec x)
{
    if (!lanes_of(~((mask)(x > 0) & (mask)(x < INFINITY))))
        return vatan(y / x);
    for (int lane = 0; lane < LANES; lane++)
        y[lane] = atan2(y[lane], x[lane]);
    return y;
}

#endif
