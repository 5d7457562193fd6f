/* The Riccati factorisation. Between its two halves, a stage's Hessian may be given more weight. */
#include <float.h>

#include "solver.h"
#include "tiles.h"

/* A pivot this small a part of its diagonal entry is round-off: the input has no curvature. */
#define LEAST_CURVATURE 1e-14

INLINE void start_stage(const int nu, const int nx, nama_solver *solver, int stage,
                        const double *next_P)
{
    const stage_model *model = &solver->model;
    const int nz = nu + nx;
    matrix dynamics = {model->dynamics + stage * model->dynamics_step, nz};
    matrix weight = {model->weight + stage * model->weight_step, nz};
    sized_product(solver->stage_product, nz, (matrix){0}, (matrix){next_P, nx}, dynamics, nx, nz,
                  model->states, PRODUCT_ADD);
    sized_product(solver->stage_work, nz, weight, dynamics, (matrix){solver->stage_product, nz}, nz,
                  nz, model->states, PRODUCT_UPPER);
}

/* stage_work = weight + dynamics' P dynamics, in its upper triangle. */
void riccati_start_stage(nama_solver *solver, int stage, const double *next_P)
{
    BY_SIZE(&solver->model, start_stage, solver, stage, next_P);
}

/* V = U^-1, for the leading block U of the factored stage. */
INLINE void invert_triangle(const int nu, const stage_model *model, const double *U,
                            const double *inverse, double *V)
{
    for (int i = model->inputs - 1; i >= 0; i--) {
        double *row = V + i * nu;
        combine_rows(row, NULL, row + nu, nu, U + i * model->nz + i + 1, model->inputs - i - 1);
        for (int j = 0; j < nu; j += LANES)
            store(row + j,
                  (only_where(lanes_after(j, i - 1) & ~lanes_after(j, i), splat(1)) - load(row + j)) *
                      inverse[i]);
    }
}

INLINE void finish_stage(const int nu, const int nx, nama_solver *solver, riccati_factor *factor,
                         int stage)
{
    const stage_model *model = &solver->model;
    const int nz = nu + nx;
    double *work = solver->stage_work, *inverse = solver->stage_vectors;
    double *P = factor->P + (size_t)stage * nx * nx;
    double *gain = factor->K + (size_t)stage * nu * nx;
    double *V = factor->V + (size_t)stage * nu * nu, *V_t = factor->V_t + (size_t)stage * nu * nu;

    for (int i = model->inputs; i < nu; i++)
        work[i * nz + i] = 1;
    if (nu == PAD)
        factor_panel(work, nz, nz, DBL_MIN, inverse);
    else
        dense_cholesky(work, nz, nz, 0, nu, DBL_MIN, inverse);

    matrix coupling = {work + nu, nz};
    sized_product(P, nx, (matrix){work + nu * nz + nu, nz}, coupling, coupling, nx, nx, model->inputs,
                  PRODUCT_SUBTRACT | PRODUCT_UPPER);
    dense_mirror(P, nx);
    invert_triangle(nu, model, work, inverse, V);
    dense_transpose(V_t, V, nu, nu);
    sized_product(gain, nx, (matrix){0}, (matrix){V_t, nu}, coupling, nu, nx, model->inputs,
                  PRODUCT_SUBTRACT);
    dense_transpose(factor->K_t + (size_t)stage * nx * nu, gain, nu, nx);
}

/* Eliminates the input from stage_work. */
void riccati_finish_stage(nama_solver *solver, riccati_factor *factor, int stage)
{
    BY_SIZE(&solver->model, finish_stage, solver, factor, stage);
}

static nama_outcome factor_base_stage(nama_solver *solver, int stage)
{
    const stage_model *model = &solver->model;
    size_t nx = model->nx, nu = model->nu, nz = model->nz;
    double *diagonal = solver->stage_vectors + nu;
    riccati_start_stage(solver, stage, solver->base.P + (stage + 1) * nx * nx);
    for (size_t i = 0; i < nz; i++)
        if (!isfinite(diagonal[i] = solver->stage_work[i * nz + i]))
            return NAMA_OVERFLOW;
    riccati_finish_stage(solver, &solver->base, stage);
    for (int i = 0; i < model->inputs; i++) {
        double inverse = solver->base.V[(stage * nu + i) * nu + i];
        if (!(diagonal[i] > 0 && inverse * inverse * diagonal[i] * LEAST_CURVATURE < 1))
            return NAMA_FREE_INPUT;
    }
    return NAMA_CREATED;
}

nama_outcome riccati_factor_base(nama_solver *solver)
{
    const stage_model *model = &solver->model;
    size_t square = (size_t)model->nx * model->nx;
    nama_outcome outcome = NAMA_CREATED;
    copy(solver->base.P + model->horizon * square, model->terminal_weight, square);
    for (int stage = model->horizon - 1; stage >= 0 && outcome == NAMA_CREATED; stage--)
        outcome = factor_base_stage(solver, stage);
    return outcome;
}
