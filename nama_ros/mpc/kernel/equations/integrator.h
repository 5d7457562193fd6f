/* One period of the dynamics from many points, by the classical Runge-Kutta method, and the exact
 * Jacobian of that step. */
#ifndef NAMA_INTEGRATOR_H
#define NAMA_INTEGRATOR_H

#include "equations/evaluator.h"

typedef struct {
    evaluator slope;
    int first_state, width; /* of a row of a Jacobian, which is on a stage's z */
    /* Workspace. A value for each point of a batch: */
    double *start, *change, *slopes; /* of each state, in one substep */
    double *slope_entries;           /* of the slope's Jacobian, at the four evaluations */
    /* Rows on z, for the states and then the inputs: */
    double *identity, *earlier, *arguments[2];
} integrator;

void integrator_reserve(integrator *flow, arena *space, const nama_equations *equations, int points,
                        int first_state, int width);

/* Where results go: those of each point lie so far after the last one's. */
typedef struct {
    double *values;
    size_t stride;
} result_list;

/* Of the points from `first` up to `end`. The Jacobians are left out if their values are NULL. Of
 * discrete dynamics, only the entries that can differ from zero are written. */
void integrate(integrator *flow, double duration, const point_list *points, int first, int end,
               result_list next_states, result_list jacobians);

#endif
