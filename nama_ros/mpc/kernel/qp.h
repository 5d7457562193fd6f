/* One quadratic programme: a linear problem, or a linearisation of a nonlinear one. */
#ifndef NAMA_QP_H
#define NAMA_QP_H

#include "optimise.h"
#include "plan.h"

/* From the state in plans->current, which takes the plan. The cost and the limits must be fresh. */
nama_result solve_qp(optimiser *work, plan_workspace *plans, derived_values *derived,
                     solve_memory *memory, const qp_context *context);

#endif
