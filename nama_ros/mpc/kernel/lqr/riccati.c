#include "lqr/riccati.h"

#include <float.h>

#include "algebra/tiles.h"

/* A pivot this small a part of its diagonal entry is round-off: the input has no curvature. */
#define LEAST_CURVATURE 1e-14
/* What a stage costs beyond its arithmetic, in multiplications. */
#define RICCATI_STAGE_OVERHEAD 2500

void riccati_reserve(riccati_factor *factor, arena *space, const dimensions *n, int stages)
{
    size_t nx = n->nx, nu = n->nu;
    RESERVE(space, factor->P, (stages + 1) * nx * nx);
    RESERVE_EACH(space, stages * nu * nx, &factor->K, &factor->K_t);
    RESERVE_EACH(space, stages * nu * nu, &factor->V, &factor->V_t);
}

void riccati_reserve_closed_loop(riccati_factor *factor, arena *space, const dimensions *n)
{
    if (is_small(n))
        RESERVE_EACH(space, (size_t)n->horizon * n->nx * n->nx, &factor->closed_loop,
                     &factor->closed_loop_t);
}

void riccati_reserve_workspace(riccati_workspace *work, arena *space, const dimensions *n)
{
    RESERVE(space, work->hessian, (size_t)n->nz * n->nz);
    RESERVE(space, work->product, (size_t)n->nx * n->nz);
    RESERVE_EACH(space, n->nz, &work->inverse_pivots, &work->diagonal);
}

double riccati_stage_cost(const dimensions *n)
{
    double nx = n->nx, nu = n->nu, nz = n->nz;
    return nx * nz * (nx + nz / 2 + nu) + RICCATI_STAGE_OVERHEAD;
}

INLINE void start_stage(const int nu, const int nx, const riccati_workspace *work,
                        const stage_model *model, int stage, const double *next_P)
{
    const int nz = nu + nx, states = model->n.states;
    matrix dynamics = {dynamics_at(model, stage), nz}, weight = {weight_at(model, stage), nz};
    sized_product(work->product, nz, (matrix){0}, (matrix){next_P, nx}, dynamics, nx, nz, states,
                  PRODUCT_ADD);
    sized_product(work->hessian, nz, weight, dynamics, (matrix){work->product, nz}, nz, nz, states,
                  PRODUCT_UPPER);
}

void riccati_start_stage(const riccati_workspace *work, const stage_model *model, int stage,
                         const double *next_P)
{
    const dimensions n = model->n;
    if (stage < n.horizon) {
        BY_SIZE(n, start_stage, work, model, stage, next_P);
    } else {
        for (int i = 0; i < n.nx; i++)
            copy_few(work->hessian + (n.nu + i) * n.nz + n.nu, model->terminal_weight + i * n.nx,
                     n.nx);
    }
    for (int i = 0; model->curvature && i < n.nz; i++)
        work->hessian[i * n.nz + i] += model->curvature[(size_t)stage * n.nz + i];
}

/* V = U^-1, for the leading block U of the factored stage. */
INLINE void invert_triangle(const int nu, int nz, int inputs, const double *U, const double *inverse,
                            double *V)
{
    for (int i = inputs - 1; i >= 0; i--) {
        double *row = V + i * nu;
        combine_rows(row, NULL, row + nu, nu, U + i * nz + i + 1, inputs - i - 1);
        for (int j = 0; j < nu; j += LANES) {
            vec unit = only_where(lanes_after(j, i - 1) & ~lanes_after(j, i), splat(1));
            store(row + j, (unit - load(row + j)) * inverse[i]);
        }
    }
}

INLINE void eliminate(const int nu, const int nx, const riccati_workspace *work, int inputs,
                      const riccati_factor *factor, size_t entry)
{
    const int nz = nu + nx;
    double *H = work->hessian, *inverse = work->inverse_pivots;
    double *P = factor->P + entry * nx * nx, *gain = factor->K + entry * nu * nx;
    double *V = factor->V + entry * nu * nu, *V_t = factor->V_t + entry * nu * nu;

    for (int i = inputs; i < nu; i++)
        H[i * nz + i] = 1;
    if (nu == PAD)
        factor_panel(H, nz, nz, DBL_MIN, inverse);
    else
        dense_cholesky(H, nz, nz, 0, nu, DBL_MIN, inverse);

    matrix coupling = {H + nu, nz};
    sized_product(P, nx, (matrix){H + nu * nz + nu, nz}, coupling, coupling, nx, nx, inputs,
                  PRODUCT_SUBTRACT | PRODUCT_UPPER);
    dense_mirror(P, nx);
    invert_triangle(nu, nz, inputs, H, inverse, V);
    dense_transpose(V_t, V, nu, nu);
    sized_product(gain, nx, (matrix){0}, (matrix){V_t, nu}, coupling, nu, nx, inputs,
                  PRODUCT_SUBTRACT);
    dense_transpose(factor->K_t + entry * nx * nu, gain, nu, nx);
}

void riccati_eliminate(const riccati_workspace *work, const dimensions *n,
                       const riccati_factor *factor, int entry)
{
    BY_SIZE(*n, eliminate, work, n->inputs, factor, entry);
}

/* A held input is the previous one: K = [0 I] and V = 0, so its weights pass to that one. */
static void substitute_previous_input(double *H, const dimensions n, const riccati_factor *factor,
                                      size_t stage)
{
    int previous = n.nu + n.plant_states;
    dense_mirror(H, n.nz);
    for (int i = 0; i < n.inputs; i++) {
        double *row = H + (previous + i) * n.nz;
        add_scaled(row, row, 1, H + i * n.nz, n.nz);
        factor->K[(stage * n.nu + i) * n.nx + n.plant_states + i] = 1;
        factor->K_t[(stage * n.nx + n.plant_states + i) * n.nu + i] = 1;
    }
    for (double *row = H + n.nu * n.nz; row < H + n.nz * n.nz; row += n.nz)
        for (int i = 0; i < n.inputs; i++)
            row[previous + i] += row[i];
}

void riccati_finish_stage(const riccati_workspace *work, const stage_model *model,
                          const riccati_factor *factor, int stage)
{
    const dimensions n = model->n;
    if (stage < n.horizon && !model->is_held[stage]) {
        riccati_eliminate(work, &model->n, factor, stage);
        return;
    }
    double *P = factor->P + (size_t)stage * n.nx * n.nx;
    if (stage < n.horizon)
        substitute_previous_input(work->hessian, n, factor, stage);
    for (int i = 0; i < n.nx; i++)
        copy_few(P + i * n.nx, work->hessian + (n.nu + i) * n.nz + n.nu, n.nx);
    dense_mirror(P, n.nx);
}

INLINE void close_loop(const int nu, const int nx, const riccati_factor *factor,
                       const stage_model *model, size_t stage)
{
    double *closed = factor->closed_loop + stage * nx * nx;
    matrix A = {dynamics_at(model, stage) + nu, nu + nx}, K = {factor->K + stage * nu * nx, nx};
    matrix B_t = {model->dynamics_t + stage * model->dynamics_step, nx};
    sized_product(closed, nx, A, B_t, K, nx, nx, model->n.inputs, PRODUCT_ADD);
    dense_transpose(factor->closed_loop_t + stage * nx * nx, closed, nx, nx);
}

static bool has_curvature(const riccati_workspace *work, int inputs)
{
    bool holds = true;
    for (int i = 0; i < inputs; i++) {
        double inverse = work->inverse_pivots[i], diagonal = work->diagonal[i];
        holds &= diagonal > 0 && inverse * inverse * diagonal * LEAST_CURVATURE < 1;
    }
    return holds;
}

nama_outcome riccati_factor_all(const riccati_factor *factor, const riccati_workspace *work,
                                const stage_model *model, const row_matrix *rows,
                                const double *row_weights)
{
    const dimensions n = model->n;
    const int *stage_start = rows->layout.stage_start;
    for (int stage = n.horizon; stage >= 0; stage--) {
        const double *next_P = factor->P + (size_t)min_int(stage + 1, n.horizon) * n.nx * n.nx;
        riccati_start_stage(work, model, stage, next_P);
        for (int row = stage_start[stage]; row_weights && row < stage_start[stage + 1]; row++)
            if (row_weights[row] != 0)
                add_outer_product(rows, row, row_weights[row], work->hessian);
        double trace = 0;
        for (int i = 0; i < n.nz && stage < n.horizon; i++)
            trace += work->diagonal[i] = work->hessian[i * n.nz + i];
        if (!isfinite(trace))
            return NAMA_OVERFLOW;
        riccati_finish_stage(work, model, factor, stage);
        if (stage < n.horizon && !model->is_held[stage] && !has_curvature(work, n.inputs))
            return NAMA_FREE_INPUT;
        if (stage < n.horizon && factor->closed_loop)
            BY_SMALL_SIZE(n, close_loop, factor, model, stage);
    }
    return NAMA_ACCEPTED;
}
