/* The Newton system as an LQR problem, in time linear in the horizon. Best for a large face.
 *
 * With E the regularisation plus the balls' terms, (M + E) d = rhs says that d = E^-1 (rhs + change
 * of s): the face's rows act as costs of weight E^-1 in the Riccati recursion.
 */
#include <float.h>

#include "solver.h"

/* What a stage costs beyond its arithmetic, and the work between readings of the clock. */
#define STAGE_OVERHEAD 2500
#define WORK_BETWEEN_CHECKS 100000

static double stage_cost(const stage_model *model)
{
    double nx = model->nx, nu = model->nu, nz = model->nz;
    return nx * nz * (nx + nz / 2 + nu) + STAGE_OVERHEAD;
}

static int last_face_stage(const nama_solver *solver)
{
    const newton_state *newton = &solver->newton;
    const int *stage = solver->rows.stage;
    int last_box = newton->boxes ? stage[newton->face[newton->boxes - 1]] : 0;
    return max_int(last_box, stage[newton->face[newton->size - 1]]);
}

double newton_riccati_cost(const nama_solver *solver)
{
    return (last_face_stage(solver) + 1) * stage_cost(&solver->model);
}

static void add_ball_weight(nama_solver *solver, const ball *b)
{
    const row_set *rows = &solver->rows;
    const newton_state *newton = &solver->newton;
    int nz = solver->model.nz, first = rows->stage[b->start] * nz;
    double across = 1 / (b->across + newton->regularisation);
    double extra = 1 / (b->along + newton->regularisation) - across;
    double *normal = solver->stage_vectors;
    clear(normal, nz);
    for (int row = b->start; row < b->start + b->size; row++)
        for (int entry = rows->start[row]; entry < rows->start[row + 1]; entry++)
            normal[rows->column[entry] - first] += newton->axis[row] * rows->value[entry];
    add_scaled(solver->stage_work, solver->stage_work, across, b->gram, nz * nz);
    for (int i = 0; i < nz; i++)
        add_scaled(solver->stage_work + i * nz, solver->stage_work + i * nz, extra * normal[i], normal, nz);
}

static void refactor_stage(nama_solver *solver, int stage)
{
    const stage_model *model = &solver->model;
    const row_set *rows = &solver->rows;
    newton_state *newton = &solver->newton;
    size_t nx = model->nx, nz = model->nz;
    const riccati_factor *after = stage + 1 < newton->own_stages ? &newton->riccati : &solver->base;
    if (stage < model->horizon)
        riccati_start_stage(solver, stage, after->P + (stage + 1) * nx * nx);
    else
        clear(solver->stage_work, nz * nz);
    for (int row = rows->stage_start[stage]; row < rows->stage_start[stage + 1]; row++)
        if (newton->factored_weight[row] != 0)
            add_outer_product(solver, row, newton->factored_weight[row], solver->stage_work);
    for (int i = rows->stage_ball[stage]; i < rows->stage_ball[stage + 1]; i++)
        if (rows->balls[i].in_face)
            add_ball_weight(solver, rows->balls + i);
    if (stage < model->horizon) {
        riccati_finish_stage(solver, &newton->riccati, stage, DBL_MIN);
        return;
    }
    for (size_t i = 0; i < nx; i++)
        add_scaled(newton->riccati.P + (stage * nx + i) * nx, model->terminal_weight + i * nx, 1,
                   solver->stage_work + (model->nu + i) * nz + model->nu, model->nx);
}

/* Notes the last stage whose weights differ from those of the factor. */
static void mark_changes(nama_solver *solver)
{
    const row_set *rows = &solver->rows;
    newton_state *newton = &solver->newton;
    int k = newton->boxes - 1;
    for (int row = rows->boxes - 1; row >= 0; row--) {
        bool in_face = k >= 0 && newton->face[k] == row;
        double weight = in_face ? 1 / newton->regularisation : 0;
        if (weight != newton->factored_weight[row])
            newton->stale_stage = max_int(newton->stale_stage, rows->stage[row]);
        newton->factored_weight[row] = weight;
        k -= in_face;
    }
    for (ball *b = rows->balls; b < rows->balls + rows->ball_count; b++) {
        if (b->in_face != b->is_factored || (b->in_face && b->has_moved))
            newton->stale_stage = max_int(newton->stale_stage, rows->stage[b->start]);
        b->is_factored = b->in_face;
        b->has_moved = false;
    }
    newton->own_stages = last_face_stage(solver) + 1;
    newton->stale_stage = min_int(newton->stale_stage, newton->own_stages - 1);
}

static bool refactor(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    mark_changes(solver);
    for (double work = 0; newton->stale_stage >= 0; newton->stale_stage--) {
        if ((work += stage_cost(&solver->model)) > WORK_BETWEEN_CHECKS) {
            if (out_of_time(solver))
                return false;
            work = 0;
        }
        STAT[4] += 1;
        refactor_stage(solver, newton->stale_stage);
    }
    return true;
}

/* d = E^-1 (rhs + change), on the face. */
static void weigh_face(nama_solver *solver, const double *change)
{
    const newton_state *newton = &solver->newton;
    double *d = solver->direction, weight = 1 / newton->regularisation;
    for (int k = 0; k < newton->size; k++) {
        int row = newton->face[k];
        d[row] = (newton->rhs[row] + (change ? change[row] : 0)) * (k < newton->boxes ? weight : 1);
    }
    for (const ball *b = solver->rows.balls; b < solver->rows.balls + solver->rows.ball_count; b++) {
        if (!b->in_face)
            continue;
        double along = 0;
        for (int row = b->start; row < b->start + b->size; row++)
            along += newton->axis[row] * d[row];
        for (int row = b->start; row < b->start + b->size; row++)
            d[row] = (d[row] - along * newton->axis[row]) / (b->across + newton->regularisation) +
                     along * newton->axis[row] / (b->along + newton->regularisation);
    }
}

bool newton_by_riccati(nama_solver *solver)
{
    const newton_state *newton = &solver->newton;
    if (!refactor(solver))
        return false;
    weigh_face(solver, NULL);
    respond_to(solver, &newton->riccati, newton->own_stages, solver->direction);
    sweep_forward(solver, &newton->riccati, newton->own_stages, solver->sweep_feedforward, NULL,
                  min_int(newton->own_stages, solver->model.horizon), solver->sweep_z);
    rows_evaluate(&solver->rows, solver->sweep_z, newton->face[newton->size - 1] + 1,
                  solver->direction_product);
    weigh_face(solver, solver->direction_product);
    return true;
}
