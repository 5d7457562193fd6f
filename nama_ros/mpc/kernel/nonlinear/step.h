/* The step from the iterate to a quadratic programme's plan: how much of it is taken, and how far the
 * result is from solving the nonlinear problem. */
#ifndef NAMA_STEP_H
#define NAMA_STEP_H

#include "nonlinear/linearisation.h"

typedef struct {
    double *origin, *change, *last_change; /* on a trajectory */
    double fraction;
    double *fractions, *gap, *weighted; /* workspace: by stage, and on one state */
} plan_step;

void step_reserve(plan_step *step, arena *space, const dimensions *n);

/* Moves z towards `plan`, leaves the result in both, and evaluates the equations along it. False,
 * with z as it was, if they are undefined however short the step. */
bool step_take(plan_step *step, linearisation *along, derived_values *derived, double *z,
               double *plan, bool is_first);

/* Likewise, for another fraction of the same step. */
bool step_retake(plan_step *step, linearisation *along, derived_values *derived, double *z,
                 double *plan, double fraction);

/* The last factor's cost-to-go at `stage`, for the gap between two states. */
double cost_to_close(const plan_step *step, const derived_values *derived, size_t stage,
                     const double *state, const double *other);

/* The most by which removing the defects can raise the root of the cost, were there no limits. */
double step_defect_penalty(const plan_step *step, const linearisation *along,
                           const derived_values *derived, const double *z);

typedef struct {
    double defect; /* the most by which a state differs from what the equations make it */
    /* That, and the change of an input, each as a part of its range along the plan. */
    double relative_defect, relative_change;
} plan_error;

/* Errors up to `negligible` do not count as parts of a range. */
plan_error step_error(const plan_step *step, const linearisation *along, const double *z,
                      double negligible);

#endif
