/* A Newton system as an LQR problem.
 *
 * With E the regularisation plus the balls' terms, (M + E) d = rhs says that d = E^-1 (rhs + change
 * of s): the system's rows act as costs of weight E^-1 in the Riccati recursion. Only the stages up
 * to the last one whose weights changed are factored again.
 */
#ifndef NAMA_WEIGHTED_H
#define NAMA_WEIGHTED_H

#include "newton/system.h"

typedef struct {
    int *rows, count, boxes; /* of the system, in order, so boxes first */
    double regularisation;

    riccati_factor factor;
    int stages;                /* later ones have no weights, and the base factor serves */
    int stale_stage;           /* the last one that the factor has wrong, or -1 */
    double *weight;            /* of each box row, in the factor */
    unsigned *ball_version;    /* likewise; 0 for a ball that is not in it */
    const double *base_weight; /* of the unscaled box rows in the base factor; or NULL */

    /* Workspace: */
    const riccati_workspace *riccati;
    double *normal, *change; /* of a ball, on a stage's z; of s */
} weighted_system;

void weighted_reserve(weighted_system *weighted, arena *space, const problem_shape *shape,
                      const riccati_workspace *riccati);

/* For when the base factor or the scaling has changed. */
void weighted_forget_factor(weighted_system *weighted, const double *base_weight);

/* Sets the direction on the listed rows, given that of the others. False: out of time. */
bool weighted_solve(weighted_system *weighted, const newton_system *system, double regularisation);

#endif
