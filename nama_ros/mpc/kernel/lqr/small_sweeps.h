/* The sweeps of a small plant, through A + B K: a stage then waits for one product, and not two. */
#ifndef NAMA_SMALL_SWEEPS_H
#define NAMA_SMALL_SWEEPS_H

#include "lqr/sweeps.h"

/* Whether these sweeps serve for `law`. */
INLINE bool has_closed_loop(const feedback_law *law)
{
    return law->base->closed_loop && law->own_stages == 0;
}

/* Sets the feedforward of the stages up to `last_stage`, and leaves their costates in `gradient`. */
void small_sweep_backward(const feedback_law *law, double *gradient, int last_stage,
                          double *feedforward);

void small_sweep_forward(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                         int stages, double *z);

#endif
