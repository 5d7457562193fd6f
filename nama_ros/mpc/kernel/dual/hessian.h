/* The dual Hessian M as an operator: moving the multipliers by d moves the row values by -M d. */
#ifndef NAMA_HESSIAN_H
#define NAMA_HESSIAN_H

#include "lqr/sweeps.h"

typedef struct {
    feedback_law law; /* on the base factor */
    const row_matrix *rows;
    const sweep_workspace *sweep;
    /* Workspace: */
    double *feedforward, *response; /* to multipliers; the response starts at a state of zero */
    int *nonzero;
} dual_hessian;

void hessian_reserve(dual_hessian *hessian, arena *space, const stage_model *model,
                     const riccati_factor *base, const row_matrix *rows,
                     const sweep_workspace *sweep);

/* Sets hessian->feedforward to the response to multipliers d, under `law`. */
void respond_to(const dual_hessian *hessian, const feedback_law *law, const double *d);

/* The first `count` entries of M d. */
void hessian_by_sweeps(const dual_hessian *hessian, const double *d, int count, double *product);

#endif
