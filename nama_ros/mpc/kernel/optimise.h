/* The iterations of one solve: where they start, and what follows when the multipliers run away. */
#ifndef NAMA_OPTIMISE_H
#define NAMA_OPTIMISE_H

#include "derived.h"
#include "method/augmentation.h"
#include "method/iterate.h"
#include "method/relaxation.h"
#include "solve_memory.h"

typedef struct {
    iteration iteration;
    augmentation terms;
    certificate_workspace certificate;
    unsigned scaling_version; /* that the Newton step's own factor belongs to */
} optimiser;

void optimiser_reserve(optimiser *work, arena *space, const derived_values *derived, int lbfgs_pairs);

/* From the free plan, which work->iteration.primal holds, for a solve that began at time `start`. */
nama_status optimise(optimiser *work, derived_values *derived, solve_memory *memory, double start);

/* Undoes what `optimise` did to the derived values. */
void optimiser_finish(optimiser *work, derived_values *derived);

#endif
