/* The Riccati factorisation. Between its two halves, a stage's Hessian may be given more weight. */
#ifndef NAMA_RICCATI_H
#define NAMA_RICCATI_H

#include "problem/model.h"
#include "problem/rows.h"

/* A stage at a time: u = K x - V V' gradient, and the cost-to-go P. */
typedef struct {
    double *P, *K, *K_t, *V, *V_t;
    double *closed_loop, *closed_loop_t; /* A + B K of a small plant, or else NULL */
} riccati_factor;

typedef struct {
    double *hessian, *product; /* nz x nz, and nx x nz */
    double *inverse_pivots, *diagonal;
} riccati_workspace;

void riccati_reserve(riccati_factor *factor, arena *space, const dimensions *n, int stages);
/* With A + B K, a sweep's stage waits for one product in place of two. Only riccati_factor_all
 * fills it in. */
void riccati_reserve_closed_loop(riccati_factor *factor, arena *space, const dimensions *n);
void riccati_reserve_workspace(riccati_workspace *work, arena *space, const dimensions *n);

/* hessian = weight + dynamics' P dynamics, in its upper triangle. Stage N has its weight alone. */
void riccati_start_stage(const riccati_workspace *work, const stage_model *model, int stage,
                         const double *next_P);

/* Eliminates the input from the Hessian, into entry `entry` of the factor. */
void riccati_eliminate(const riccati_workspace *work, const dimensions *n,
                       const riccati_factor *factor, int entry);

/* Likewise for a stage of the plan, whose input may be held, or which may be the last. */
void riccati_finish_stage(const riccati_workspace *work, const stage_model *model,
                          const riccati_factor *factor, int stage);

/* Factors every stage. `row_weights`, unless NULL, weigh the squares of the unscaled box rows. */
nama_outcome riccati_factor_all(const riccati_factor *factor, const riccati_workspace *work,
                                const stage_model *model, const row_matrix *rows,
                                const double *row_weights);

/* Of one stage, in multiplications. */
double riccati_stage_cost(const dimensions *n);

#endif
