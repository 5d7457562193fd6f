/* The reference and the offset, folded into the feedforward of the plan that ignores the limits. */
#include "solver.h"

static void place_reference(nama_solver *solver, const double *reference, int count)
{
    const stage_model *model = &solver->model;
    size_t width = model->states + model->inputs, nz = model->nz;
    for (int stage = 0; stage <= model->horizon; stage++) {
        const double *row = reference + min_int(stage, count - 1) * width;
        double *z = solver->reference + stage * nz;
        for (size_t i = 0; i < width; i++)
            z[place_in_stage(model, i)] = row[i];
    }
}

static bool place_offset(nama_solver *solver, const double *disturbance)
{
    const stage_model *model = &solver->model;
    bool any = false;
    for (size_t stage = 0; stage < (model->offset_step ? (size_t)model->horizon : 1); stage++)
        for (size_t i = 0, at = stage * model->nx; i < (size_t)model->states; i++, at++)
            any |= (solver->offset[at] = model->offset[at] + disturbance[i]) != 0;
    return any;
}

/* The gradient of the cost at a zero trajectory, with the offsets' share of the cost-to-go. */
static void find_gradient(nama_solver *solver, int count, bool has_offset)
{
    const stage_model *model = &solver->model;
    size_t nx = model->nx, nu = model->nu, nz = model->nz, N = model->horizon;
    double *pull = solver->stage_vectors, *slope = pull + nz;
    for (size_t stage = 0; stage < N; stage++) {
        double *g = solver->gradient + stage * nz;
        if (stage < (size_t)count || model->weight_step)
            combine_rows(pull, NULL, model->weight + stage * model->weight_step, nz,
                         solver->reference + stage * nz, nz);
        add_scaled(g, g, -1, pull, nz);
        if (has_offset) {
            combine_rows(slope, NULL, solver->base.P + (stage + 1) * nx * nx, nx,
                         solver->offset + stage * model->offset_step, model->states);
            combine_rows(g, g, model->dynamics + stage * model->dynamics_step, nz, slope,
                         model->states);
        }
    }
    double *last = solver->gradient + N * nz + nu;
    combine_rows(pull, NULL, model->terminal_weight, nx, solver->reference + N * nz + nu,
                 model->states);
    add_scaled(last, last, -1, pull, nx);
}

static void move_terminal_ball(nama_solver *solver, double radius)
{
    row_set *rows = &solver->rows;
    ball *b = rows->balls + rows->terminal_ball;
    b->radius = radius / rows->unit[b->start];
    FOR_ROWS_OF (b) {
        rows->center[row] = 0;
        for (int entry = rows->start[row]; entry < rows->start[row + 1]; entry++)
            rows->center[row] += rows->value[entry] * solver->reference[rows->column[entry]];
    }
}

void nama_set_target(nama_solver *solver, const double *reference, int count,
                     const double *disturbance, double terminal_radius)
{
    const stage_model *model = &solver->model;
    place_reference(solver, reference, count);
    find_gradient(solver, count, place_offset(solver, disturbance));
    clear(solver->free_feedforward, (size_t)model->horizon * model->nu);
    sweep_backward(solver, NULL, 0, model->horizon, solver->free_feedforward);
    if (solver->rows.terminal_ball >= 0)
        move_terminal_ball(solver, terminal_radius);
}
