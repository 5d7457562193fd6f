/* How a target moves to become an equilibrium of the last stage's model.
 *
 * The drift of a stage's z is (A - I) x + B u + its offset, which is zero at an equilibrium. Where
 * there are many, the outputs move least, then the states, then the inputs, each by their weight.
 * A state on which nothing depends may drift on, as the distance does that a cruising car covers.
 */
#ifndef NAMA_EQUILIBRIUM_H
#define NAMA_EQUILIBRIUM_H

#include "algebra/priorities.h"
#include "problem/model.h"

typedef enum {
    GAIN_OF_OUTPUTS, /* rows for a change of the outputs, then rows for a change of the drift */
    GAIN_OF_DRIFT,
    GAIN_OF_INPUT, /* of the drift, with the states left as they are */
    GAIN_COUNT
} gain_kind;

typedef struct {
    double *gains[GAIN_COUNT];
    bool is_fresh[GAIN_COUNT];
    /* Workspace: */
    priorities levels;
    double *weight;
} equilibria;

void equilibria_reserve(equilibria *rest, arena *space, const dimensions *n);
void equilibria_forget(equilibria *rest);
void equilibria_derive(equilibria *rest, gain_kind kind, const stage_model *model,
                       const problem_data *data);

/* Rows on a stage's z: the move that makes a unit change. It is derived when first needed. */
INLINE const double *equilibrium_gain(equilibria *rest, gain_kind kind, const stage_model *model,
                                      const problem_data *data)
{
    if (!rest->is_fresh[kind])
        equilibria_derive(rest, kind, model, data);
    return rest->gains[kind] + (kind == GAIN_OF_INPUT ? model->n.plant_states * model->n.nz : 0);
}

#endif
