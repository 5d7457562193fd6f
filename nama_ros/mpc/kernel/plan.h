/* From an iterate to a plan that may be applied: clipped, costed, and compared with the last. */
#ifndef NAMA_PLAN_H
#define NAMA_PLAN_H

#include "derived.h"

typedef struct {
    double *z;
    double cost;
    /* Of hard rows, in the units of the tolerance. A fixed row is one that no input moves. */
    double worst_violation, total_violation, fixed_violation;
} plan;

typedef struct {
    plan current, rival;
    double *rival_feedforward;
    double *s, *violations; /* by row */
} plan_workspace;

void plans_reserve(plan_workspace *plans, arena *space, const problem_shape *shape);

/* Completes the current plan, which is a swept trajectory with the row values s. False if clipping
 * its inputs changes it. */
bool plan_accept(plan_workspace *plans, const derived_values *derived, const double *s);

/* Completes the current plan as it stands, from the row values in plans->s. */
void plan_assess(plan_workspace *plans, const derived_values *derived);

/* Makes the current plan that of `feedforward`, with its inputs clipped. */
void plan_roll_out(plan_workspace *plans, const derived_values *derived, const double *feedforward);

/* For a solve cut short: takes the plan that follows `rival` for so many stages, if that is the
 * better. Past them, and if it is NULL, the rival is the clipped plan that ignores the limits. */
void plan_take_the_better(plan_workspace *plans, const derived_values *derived, const double *rival,
                          int stages, const double *free_feedforward);

#endif
