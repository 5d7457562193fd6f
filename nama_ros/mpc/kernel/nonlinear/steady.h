/* What a nonlinear model needs at its reference: the equilibria that the target's rows move to, and
 * the terminal weight of `QN: riccati`. Each is found again only when what it was found from changes.
 */
#ifndef NAMA_STEADY_H
#define NAMA_STEADY_H

#include "derived.h"
#include "equations/integrator.h"
#include "lqr/doubling.h"

/* Rows of (z as asked for, outputs, signals), and the equilibrium of each. */
typedef struct {
    int count, kind;
    double *asked, *found, *push;
} settled_rows;

typedef struct {
    integrator flow;
    evaluator outputs;
    stage_model about; /* linearised at one point */
    double *next_state, *output_values;

    settled_rows last, rows;
    bool has_weight;
    double *weight, *weighed_at; /* the terminal weight, and its z and signals */

    /* Workspace: */
    double *point, *step, *trial;              /* on z */
    double *residuals, *predictions, *reached; /* of the drift, and then of the outputs */
    doubling_workspace doubling;
} steady_finder;

void steady_reserve(steady_finder *steady, arena *space, const problem_shape *shape,
                    const nama_shape *given);
void steady_forget(steady_finder *steady);
void steady_take_data(steady_finder *steady, const problem_data *data);

/* As target_find, into derived->target; and the terminal weight, if it follows the reference. */
target_demand steady_find_target(steady_finder *steady, derived_values *derived,
                                 const nama_request *request, double *state);

#endif
