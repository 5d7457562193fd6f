/* The paper's direction: limited-memory BFGS on the fixed-point residual. */
#ifndef NAMA_LBFGS_H
#define NAMA_LBFGS_H

#include "dual/envelope.h"

typedef struct {
    int size, capacity; /* of a vector; of the ring of pairs */
    int count, newest;
    double *steps, *changes, *curvature;
    double *coefficient, *change; /* workspace */
} lbfgs_workspace;

void lbfgs_reserve(lbfgs_workspace *lbfgs, arena *space, const row_layout *layout, int pairs);
void lbfgs_direction(const lbfgs_workspace *lbfgs, const dual_point *point, double gamma,
                     double *direction);

/* Keeps a step, if the residual changed along it as a convex one does. */
void lbfgs_learn(lbfgs_workspace *lbfgs, const dual_point *from, const dual_point *to,
                 const double *step);

#endif
