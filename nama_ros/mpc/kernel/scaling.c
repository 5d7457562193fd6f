/* Jacobi scaling and the step size, both in time linear in the horizon. */
#include "solver.h"
#include "tiles.h"

/* A row whose terms cancel to this part of their size is one that no input moves. */
#define CANCELLED 1e-13
#define LANCZOS_STEPS 24
#define FINE 10

/* The diagonal of M is the variance of the rows when each stage's feedforward is V times white noise.
 * Turns the covariance of a stage's state, in stage_work, into that of its whole z. */
static void add_input_covariance(nama_solver *solver, int stage)
{
    const stage_model *model = &solver->model;
    int nx = model->nx, nu = model->nu, nz = model->nz;
    double *Z = solver->stage_work, *cross = Z + nu * nz;
    matrix gain_t = {solver->base.K_t + (size_t)stage * nx * nu, nu};
    matrix V_t = {solver->base.V_t + (size_t)stage * nu * nu, nu}, state = {cross + nu, nz};
    dense_product(cross, nz, (matrix){0}, state, gain_t, nx, nu, nx, PRODUCT_ADD);
    dense_product(Z, nz, (matrix){0}, gain_t, (matrix){cross, nz}, nu, nz, nx, PRODUCT_ADD);
    dense_product(Z, nz, (matrix){Z, nz}, V_t, V_t, nu, nu, nu, PRODUCT_ADD);
}

static void advance_covariance(nama_solver *solver, int stage)
{
    const stage_model *model = &solver->model;
    int nx = model->nx, nu = model->nu, nz = model->nz;
    matrix dynamics_t = {model->dynamics_t + stage * model->dynamics_step, nx};
    double *Z = solver->stage_work;
    dense_product(solver->stage_product, nx, (matrix){0}, (matrix){Z, nz}, dynamics_t, nz, nx, nz,
                  PRODUCT_ADD);
    dense_product(Z + nu * nz + nu, nz, (matrix){0}, dynamics_t, (matrix){solver->stage_product, nx},
                  nx, nx, nz, PRODUCT_ADD);
    dense_mirror(Z, nz);
}

static double row_variance(const nama_solver *solver, int row)
{
    const row_set *rows = &solver->rows;
    int nz = solver->model.nz, first = rows->stage[row] * nz;
    double variance = 0, size = 0;
    for (int a = rows->start[row]; a < rows->start[row + 1]; a++) {
        const double *covariance = solver->stage_work + (rows->column[a] - first) * nz;
        for (int b = rows->start[row]; b < rows->start[row + 1]; b++) {
            double term = rows->value[a] * rows->value[b] * covariance[rows->column[b] - first];
            variance += term;
            size += fabs(term);
        }
    }
    return variance > CANCELLED * size && isfinite(variance) ? variance : 0;
}

/* Rows `start` to `start + size` share one factor, so that a ball stays a ball. */
static void measure_group(nama_solver *solver, int start, int size)
{
    double variance = 0;
    for (int row = start; row < start + size; row++)
        variance += row_variance(solver, row) / size;
    for (int row = start; row < start + size; row++)
        solver->rows.unit[row] = sqrt(variance);
}

static void measure_rows(nama_solver *solver)
{
    const stage_model *model = &solver->model;
    const row_set *rows = &solver->rows;
    clear(solver->stage_work, (size_t)model->nz * model->nz);
    for (int stage = 0; stage <= model->horizon; stage++) {
        if (stage < model->horizon)
            add_input_covariance(solver, stage);
        for (int row = rows->stage_start[stage]; row < rows->stage_start[stage + 1]; row++)
            measure_group(solver, row, 1);
        for (int i = rows->stage_ball[stage]; i < rows->stage_ball[stage + 1]; i++)
            measure_group(solver, rows->balls[i].start, rows->balls[i].size);
        if (stage < model->horizon)
            advance_covariance(solver, stage);
    }
}

static void scale_row(nama_solver *solver, int row)
{
    row_set *rows = &solver->rows;
    bool dead = rows->unit[row] == 0;
    if (dead || !solver->settings.use_scaling)
        rows->unit[row] = 1;
    double unit = rows->unit[row];
    for (int entry = rows->start[row]; entry < rows->start[row + 1]; entry++)
        rows->value[entry] /= unit;
    rows->lower[row] /= unit;
    rows->upper[row] /= unit;
    rows->center[row] /= unit;
    rows->penalty[row] *= unit;
    rows->cap[row] = dead ? 0 : rows->penalty[row];
    rows->measure[row] = solver->settings.scaled_residual ? 1 : unit;
    rows->gives_way[row] = isinf(rows->cap[row]) && isfinite(rows->priority[row]);
    rows->scale[row] = 1 / unit;
}

void scale_rows(nama_solver *solver)
{
    row_set *rows = &solver->rows;
    measure_rows(solver);
    for (int row = 0; row < rows->count; row++)
        scale_row(solver, row);
    FOR_BALLS_OF (rows) {
        b->radius /= rows->unit[b->start];
        FOR_ROWS_OF (b)
            add_outer_product(solver, row, 1, b->gram);
    }
}

/* A row that the inputs barely move can be within the tolerance while the first input is far off.
 * This scaled residual moves that input by about FINE times the tolerance, as a part of its range. */
double fine_residual(const nama_solver *solver)
{
    const stage_model *model = &solver->model;
    double least = INFINITY;
    for (int i = 0; i < model->inputs; i++) {
        const double *response = solver->base.V + i * model->nu;
        double range = model->input_range[model->inputs + i] - model->input_range[i];
        if (range > 0)
            least = smaller(least, range / sqrt(dot(response, response, model->nu)));
    }
    bool applies = solver->settings.use_scaling && !solver->settings.scaled_residual;
    return applies ? FINE * solver->settings.tolerance * least : INFINITY;
}

/* By bisection: a bound lies above every eigenvalue if it makes all the pivots negative. */
static double largest_of_tridiagonal(const double *diagonal, const double *beside, int size)
{
    double low = 0, high = 0;
    for (int i = 0; i < size; i++)
        high = larger(high, diagonal[i] + beside[i] + (i ? beside[i - 1] : 0));
    for (int step = 0; step < 40; step++) {
        double bound = (low + high) / 2, pivot = diagonal[0] - bound;
        for (int i = 1; i < size && pivot < 0; i++)
            pivot = diagonal[i] - bound - beside[i - 1] * beside[i - 1] / pivot;
        *(pivot < 0 ? &high : &low) = bound;
    }
    return high;
}

/* Of M, by Lanczos's method. */
double largest_eigenvalue(nama_solver *solver)
{
    int count = solver->rows.count, size = solver->rows.size, steps = 0;
    double *v = solver->direction, *before = solver->ama_step, *w = solver->direction_product;
    double diagonal[LANCZOS_STEPS], beside[LANCZOS_STEPS];
    uint32_t random = 1;
    for (int row = 0; row < count; row++) {
        random = random * 1664525u + 1013904223u;
        w[row] = random / 4294967296.0 - 0.4;
    }
    for (double length = sqrt(dot(w, w, size)); steps < min_int(count, LANCZOS_STEPS);) {
        for (int row = 0; row < count; row++) {
            before[row] = steps ? v[row] : 0;
            v[row] = w[row] / length;
        }
        hessian_product(solver, v, w);
        diagonal[steps] = dot(v, w, size);
        add_scaled(w, w, -diagonal[steps], v, size);
        add_scaled(w, w, -length, before, size);
        length = beside[steps] = sqrt(dot(w, w, size));
        if (!(length > 1e-10 * diagonal[steps++]))
            break;
    }
    return steps ? largest_of_tridiagonal(diagonal, beside, steps) : 0;
}
