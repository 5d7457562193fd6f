/* A Newton system as an LQR problem.
 *
 * With E the regularisation plus the balls' terms, (M + E) d = rhs says that d = E^-1 (rhs + change
 * of s): the system's rows act as costs of weight E^-1 in the Riccati recursion. Only the stages up
 * to the last one whose weights changed are factored again.
 */
#include "solver.h"

/* What a stage costs beyond its arithmetic, in multiplications. */
#define STAGE_OVERHEAD 2500

double weighted_stage_cost(const stage_model *model)
{
    double nx = model->nx, nu = model->nu, nz = model->nz;
    return nx * nz * (nx + nz / 2 + nu) + STAGE_OVERHEAD;
}

static void add_ball_weight(nama_solver *solver, const ball *b)
{
    const row_set *rows = &solver->rows;
    int nz = solver->model.nz, first = rows->stage[b->start] * nz;
    double across = 1 / (b->across + solver->weighted.regularisation);
    double along = 1 / (b->along + solver->weighted.regularisation);
    double *normal = solver->stage_vectors, *work = solver->stage_work;
    clear(normal, nz);
    FOR_ROWS_OF (b)
        for (int entry = rows->start[row]; entry < rows->start[row + 1]; entry++)
            normal[rows->column[entry] - first] += solver->newton.axis[row] * rows->value[entry];
    add_scaled(work, work, across, b->gram, nz * nz);
    for (int i = 0; i < nz; i++)
        add_scaled(work + i * nz, work + i * nz, (along - across) * normal[i], normal, nz);
}

static void refactor_stage(nama_solver *solver, int stage)
{
    const stage_model *model = &solver->model;
    const row_set *rows = &solver->rows;
    weighted_rows *system = &solver->weighted;
    size_t nx = model->nx, nz = model->nz;
    const riccati_factor *after = stage + 1 < system->stages ? &system->factor : &solver->base;
    if (stage < model->horizon)
        riccati_start_stage(solver, stage, after->P + (stage + 1) * nx * nx);
    else
        clear(solver->stage_work, nz * nz);
    for (int row = rows->stage_start[stage]; row < rows->stage_start[stage + 1]; row++)
        if (system->weight[row] != 0)
            add_outer_product(solver, row, system->weight[row], solver->stage_work);
    for (int i = rows->stage_ball[stage]; i < rows->stage_ball[stage + 1]; i++)
        if (rows->balls[i].in_system)
            add_ball_weight(solver, rows->balls + i);
    if (stage < model->horizon) {
        riccati_finish_stage(solver, &system->factor, stage);
        return;
    }
    for (size_t i = 0; i < nx; i++)
        add_scaled(system->factor.P + (stage * nx + i) * nx, model->terminal_weight + i * nx, 1,
                   solver->stage_work + (model->nu + i) * nz + model->nu, model->nx);
}

/* Sets the weights, and notes the last stage at which they differ from those of the factor. */
static void set_weights(nama_solver *solver)
{
    const row_set *rows = &solver->rows;
    weighted_rows *system = &solver->weighted;
    for (int row = rows->boxes - 1, k = system->boxes - 1; row >= 0; row--) {
        bool in_system = k >= 0 && system->rows[k] == row;
        double weight = in_system ? 1 / system->regularisation : 0;
        if (weight != system->weight[row])
            system->stale_stage = max_int(system->stale_stage, rows->stage[row]);
        system->weight[row] = weight;
        k -= in_system;
    }
    FOR_BALLS_OF (rows) {
        if (b->in_system != b->is_weighted || (b->in_system && b->has_moved))
            system->stale_stage = max_int(system->stale_stage, rows->stage[b->start]);
        b->is_weighted = b->in_system;
        b->has_moved = false;
    }
    int last_box_stage = system->boxes ? rows->stage[system->rows[system->boxes - 1]] : 0;
    system->stages = max_int(last_box_stage, rows->stage[system->rows[system->count - 1]]) + 1;
    system->stale_stage = min_int(system->stale_stage, system->stages - 1);
}

/* d = E^-1 (rhs + change), on the system's rows. A NULL change is zero. */
static void weigh(nama_solver *solver, const double *change)
{
    const weighted_rows *system = &solver->weighted;
    const double *axis = solver->newton.axis;
    double *d = solver->direction, regularisation = system->regularisation;
    for (int k = 0; k < system->count; k++) {
        int row = system->rows[k];
        double pull = solver->newton.rhs[row] + (change ? change[row] : 0);
        d[row] = k < system->boxes ? pull * system->weight[row] : pull;
    }
    FOR_BALLS_OF (&solver->rows) {
        if (!b->in_system)
            continue;
        double along = 0;
        FOR_ROWS_OF (b)
            along += axis[row] * d[row];
        FOR_ROWS_OF (b)
            d[row] = (d[row] - along * axis[row]) / (b->across + regularisation) +
                     along * axis[row] / (b->along + regularisation);
    }
}

/* Sets the direction on the system's rows, given that of the others. False: out of time. */
bool weighted_solve(nama_solver *solver, double regularisation)
{
    weighted_rows *system = &solver->weighted;
    system->regularisation = regularisation;
    set_weights(solver);
    for (; system->stale_stage >= 0; system->stale_stage--) {
        if (!has_time_for(solver, weighted_stage_cost(&solver->model)))
            return false;
        refactor_stage(solver, system->stale_stage);
    }
    if (!has_time_for(solver, hessian_sweep_cost(solver)))
        return false;
    solver->result.x_updates++;
    weigh(solver, NULL);
    respond_to(solver, &system->factor, system->stages, solver->direction);
    sweep_forward(solver, &system->factor, system->stages, solver->sweep_feedforward, NULL,
                  min_int(system->stages, solver->model.horizon), solver->sweep_z);
    rows_evaluate(&solver->rows, solver->sweep_z, system->rows[system->count - 1] + 1,
                  solver->direction_product);
    weigh(solver, solver->direction_product);
    return true;
}
