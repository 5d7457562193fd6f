/* A nonlinear problem, by sequential quadratic programming from the last plan. In real time one step
 * a period is the rule, and more are taken while the plan does not yet follow the equations. */
#ifndef NAMA_SQP_H
#define NAMA_SQP_H

#include "nonlinear/curvature.h"
#include "nonlinear/steady.h"
#include "nonlinear/step.h"
#include "qp.h"

typedef struct {
    linearisation along;
    steady_finder steady;
    curvature_estimate curvature;

    plan_step step;
    double *z; /* the iterate */

    /* Of the last solve: */
    bool was_solved;
    double cost;
} sqp_solver;

void sqp_reserve(sqp_solver *sqp, arena *space, const problem_shape *shape, const nama_shape *given);
void sqp_take_data(sqp_solver *sqp, const problem_data *data);

/* As `aim`. The request's arrays must last until the solve. */
void sqp_aim(sqp_solver *sqp, derived_values *derived, const nama_request *request, double *state);

/* From the state in plans->current, which takes the plan, for a solve that began at time `start`. */
nama_result sqp_solve(sqp_solver *sqp, optimiser *work, plan_workspace *plans,
                      derived_values *derived, solve_memory *memory, const double *previous_input,
                      double start);

#endif
