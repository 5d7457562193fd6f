/* Sequential quadratic programming, from one guess. In real time one step a period is the rule, and
 * more are taken while the plan does not yet follow the equations. */
#ifndef NAMA_SQP_H
#define NAMA_SQP_H

#include "nonlinear/curvature.h"
#include "nonlinear/step.h"
#include "qp.h"

typedef struct {
    linearisation along;
    curvature_estimate curvature;
    plan_step step;
    double *z; /* the iterate */
} sqp_iteration;

/* The parts of the solver that solve each quadratic programme. */
typedef struct {
    optimiser *work;
    plan_workspace *plans;
    derived_values *derived;
    solve_memory *memory;
} qp_solver;

typedef struct {
    const double *previous_input;
    bool is_tracking; /* whether the guess is a solved plan, so that one step may do */
    int most_steps, most_iterations;
    double end; /* a reading of the clock */
} sqp_context;

typedef struct {
    nama_result result; /* out_of_domain if no finite plan came of it */
    int rough_steps;    /* that left large defects */
    bool has_diverged;  /* so that the plan says nothing of the plant */
} sqp_outcome;

void sqp_reserve(sqp_iteration *sqp, arena *space, const problem_shape *shape,
                 const nama_shape *given);

/* From the guess in sqp->z, which takes the plan. qp->plans->current must hold the state. */
sqp_outcome sqp_iterate(sqp_iteration *sqp, const qp_solver *qp, const sqp_context *context);

#endif
