/* What the estimators share. Their arrays are the caller's, so nothing here counts on padding. */
#ifndef NAMA_ESTIMATION_VECTORS_H
#define NAMA_ESTIMATION_VECTORS_H

#include <math.h>
#include <stdbool.h>
#include <string.h>

/* out += matrix x */
static inline void add_product(double *out, const double *matrix, const double *x, int rows,
                               int columns)
{
    for (int i = 0; i < rows; i++, matrix += columns) {
        double sum = out[i];
        for (int j = 0; j < columns; j++)
            sum += matrix[j] * x[j];
        out[i] = sum;
    }
}

/* Within half a period of zero, unless the period is 0. */
static inline double wrapped(double difference, double period)
{
    return period > 0 ? difference - period * nearbyint(difference / period) : difference;
}

static inline bool are_finite(const double *values, int count)
{
    bool holds = true;
    for (int i = 0; i < count; i++)
        holds &= isfinite(values[i]) != 0;
    return holds;
}

#endif
