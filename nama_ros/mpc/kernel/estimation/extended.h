/* What the two halves of the extended Kalman filter share. */
#ifndef NAMA_EXTENDED_H
#define NAMA_EXTENDED_H

#include "estimation/vectors.h"
#include "nama_estimation.h"

/* The parts of the workspace. */
typedef struct {
    int states, whole, columns;                 /* the sizes of x, of (x, d) and of (x, u) */
    double *innovation, *slopes;                /* the outputs' Jacobian */
    double *step_slopes, *transition, *product; /* a row for each state */
    double *argument, *next, *change, *spread, *gain, *start, *best;
} filter_parts;

static inline filter_parts filter_parts_of(const nama_extended_observer *observer)
{
    int states = observer->plant.states, inputs = observer->plant.inputs;
    filter_parts parts = {
        .states = states, .whole = states + observer->disturbances, .columns = states + inputs};
    size_t width = parts.whole + inputs;
    parts.innovation = observer->workspace;
    parts.slopes = parts.innovation + observer->measured;
    parts.step_slopes = parts.slopes + observer->measured * width;
    parts.transition = parts.step_slopes + states * width;
    parts.product = parts.transition + states * width;
    parts.argument = parts.product + states * width;
    parts.next = parts.argument + width;
    parts.change = parts.next + width;
    parts.spread = parts.change + width;
    parts.gain = parts.spread + width;
    parts.start = parts.gain + width;
    parts.best = parts.start + width;
    return parts;
}

static inline void add_multiple(double *restrict out, double factor, const double *restrict x,
                                int count)
{
    for (int i = 0; factor != 0 && i < count; i++)
        out[i] += factor * x[i];
}

static inline double inner_product(const double *a, const double *b, int count)
{
    double sum = 0;
    add_product(&sum, a, b, 1, count);
    return sum;
}

static inline bool is_started(const nama_extended_observer *observer)
{
    return observer->covariance[0] > 0;
}

#endif
