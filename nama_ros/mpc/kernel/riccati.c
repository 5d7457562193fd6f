/* The Riccati factorisation. Between its two halves, a stage's Hessian may be given more weight. */
#include <float.h>

#include "solver.h"

/* A pivot this small a part of its diagonal entry is round-off: the input has no curvature. */
#define LEAST_CURVATURE 1e-14

/* stage_work = weight + dynamics' P dynamics, in its upper triangle. */
void riccati_start_stage(nama_solver *solver, int stage, const double *next_P)
{
    const stage_model *model = &solver->model;
    int nx = model->nx, nz = model->nz;
    matrix dynamics = {model->dynamics + stage * model->dynamics_step, nz};
    matrix weight = {model->weight + stage * model->weight_step, nz};
    dense_product(solver->stage_product, nz, (matrix){0}, (matrix){next_P, nx}, dynamics, nx, nz,
                  model->states, PRODUCT_ADD);
    dense_product(solver->stage_work, nz, weight, dynamics, (matrix){solver->stage_product, nz}, nz,
                  nz, model->states, PRODUCT_UPPER);
}

/* V = U^-1, for the leading block U of the factored stage. */
static void invert_triangle(const stage_model *model, const double *U, const double *inverse,
                            double *V)
{
    int nu = model->nu;
    for (int i = model->inputs - 1; i >= 0; i--) {
        double *row = V + i * nu;
        combine_rows(row, NULL, row + nu, nu, U + i * model->nz + i + 1, model->inputs - i - 1);
        for (int j = 0; j < nu; j += LANES)
            store(row + j, load(row + j) * -inverse[i]);
        row[i] = inverse[i];
    }
}

/* Eliminates the input from stage_work. False if an input has no curvature left. */
bool riccati_finish_stage(nama_solver *solver, riccati_factor *factor, int stage, double least_pivot)
{
    const stage_model *model = &solver->model;
    int nx = model->nx, nu = model->nu, nz = model->nz;
    double *work = solver->stage_work, *inverse = solver->stage_vectors, *diagonal = inverse + nu;
    double *P = factor->P + (size_t)stage * nx * nx;
    double *gain = factor->K + (size_t)stage * nu * nx;
    double *V = factor->V + (size_t)stage * nu * nu, *V_t = factor->V_t + (size_t)stage * nu * nu;

    for (int i = 0; i < nu; i++) {
        if (i >= model->inputs)
            work[i * nz + i] = 1;
        diagonal[i] = work[i * nz + i];
    }
    dense_cholesky(work, nz, nz, 0, nu, least_pivot, inverse);
    bool curved = true;
    for (int i = 0; i < model->inputs; i++)
        curved &= diagonal[i] > 0 && inverse[i] * inverse[i] * diagonal[i] * LEAST_CURVATURE < 1;

    matrix coupling = {work + nu, nz};
    dense_product(P, nx, (matrix){work + nu * nz + nu, nz}, coupling, coupling, nx, nx, model->inputs,
                  PRODUCT_SUBTRACT | PRODUCT_UPPER);
    dense_mirror(P, nx);
    invert_triangle(model, work, inverse, V);
    dense_transpose(V_t, V, nu, nu);
    dense_product(gain, nx, (matrix){0}, (matrix){V_t, nu}, coupling, nu, nx, model->inputs,
                  PRODUCT_SUBTRACT);
    dense_transpose(factor->K_t + (size_t)stage * nx * nu, gain, nu, nx);
    return curved;
}

nama_outcome riccati_factor_base(nama_solver *solver)
{
    const stage_model *model = &solver->model;
    size_t square = (size_t)model->nx * model->nx;
    double *P = solver->base.P + model->horizon * square;
    copy(P, model->terminal_weight, square);
    for (int stage = model->horizon - 1; stage >= 0; stage--, P -= square) {
        riccati_start_stage(solver, stage, P);
        for (int i = 0; i < model->nz; i++)
            if (!isfinite(solver->stage_work[i * model->nz + i]))
                return NAMA_OVERFLOW;
        if (!riccati_finish_stage(solver, &solver->base, stage, DBL_MIN))
            return NAMA_FREE_INPUT;
    }
    return NAMA_CREATED;
}
