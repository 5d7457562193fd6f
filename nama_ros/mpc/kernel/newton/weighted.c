#include "newton/weighted.h"

#include <limits.h>

void weighted_reserve(weighted_system *weighted, arena *space, const problem_shape *shape,
                      const riccati_workspace *riccati)
{
    weighted->riccati = riccati;
    riccati_reserve(&weighted->factor, space, &shape->n, shape->n.horizon);
    RESERVE(space, weighted->rows, shape->rows.size);
    RESERVE(space, weighted->ball_version, shape->rows.ball_count);
    RESERVE_EACH(space, shape->rows.size, &weighted->weight, &weighted->change);
    RESERVE(space, weighted->normal, shape->n.nz);
}

void weighted_forget_factor(weighted_system *weighted, const double *base_weight)
{
    weighted->stale_stage = INT_MAX;
    weighted->base_weight = base_weight;
}

static void add_ball_weight(const weighted_system *weighted, const newton_system *system, int index)
{
    const row_matrix *rows = system->dual->hessian.rows;
    ball b = rows->layout.balls[index];
    int nz = rows->nz;
    double square = rows->scale[b.start] * rows->scale[b.start];
    double across = square / (system->balls[index].across + weighted->regularisation);
    double along = square / (system->balls[index].along + weighted->regularisation);
    double *normal = weighted->normal, *H = weighted->riccati->hessian;
    clear(normal, nz);
    FOR_ROWS_OF (b)
        add_row(rows, row, system->axis[row], normal);
    add_scaled(H, H, across, rows->grams + (size_t)index * nz * nz, nz * nz);
    for (int i = 0; i < nz; i++)
        add_scaled(H + i * nz, H + i * nz, (along - across) * normal[i], normal, nz);
}

static void refactor_stage(const weighted_system *weighted, const newton_system *system, int stage)
{
    const dual_hessian *hessian = &system->dual->hessian;
    const stage_model *model = hessian->law.model;
    const row_matrix *rows = hessian->rows;
    const row_layout *layout = &rows->layout;
    const riccati_factor *after =
        stage + 1 < weighted->stages ? &weighted->factor : hessian->law.base;
    size_t next = min_int(stage + 1, model->n.horizon);
    riccati_start_stage(weighted->riccati, model, stage, after->P + next * model->n.nx * model->n.nx);
    for (int row = layout->stage_start[stage]; row < layout->stage_start[stage + 1]; row++) {
        double weight = weighted->weight[row] * rows->scale[row] * rows->scale[row];
        weight += weighted->base_weight ? weighted->base_weight[row] : 0;
        if (weight != 0)
            add_outer_product(rows, row, weight, weighted->riccati->hessian);
    }
    for (int i = layout->stage_ball[stage]; i < layout->stage_ball[stage + 1]; i++)
        if (system->balls[i].in_system)
            add_ball_weight(weighted, system, i);
    riccati_finish_stage(weighted->riccati, model, &weighted->factor, stage);
}

/* Sets the weights, and notes the last stage at which they differ from those of the factor. */
static void set_weights(weighted_system *weighted, const row_layout *layout, const ball_block *balls)
{
    int stale = weighted->stale_stage;
    for (int row = layout->boxes - 1, k = weighted->boxes - 1; row >= 0; row--) {
        bool in_system = k >= 0 && weighted->rows[k] == row;
        double weight = in_system ? 1 / weighted->regularisation : 0;
        if (weight != weighted->weight[row])
            stale = max_int(stale, stage_of(layout, row));
        weighted->weight[row] = weight;
        k -= in_system;
    }
    for (int i = 0; i < layout->ball_count; i++) {
        unsigned version = balls[i].in_system ? balls[i].version : 0;
        if (version != weighted->ball_version[i])
            stale = max_int(stale, stage_of(layout, layout->balls[i].start));
        weighted->ball_version[i] = version;
    }
    int last_box_stage = weighted->boxes ? stage_of(layout, weighted->rows[weighted->boxes - 1]) : 0;
    weighted->stages =
        max_int(last_box_stage, stage_of(layout, weighted->rows[weighted->count - 1])) + 1;
    weighted->stale_stage = min_int(stale, weighted->stages - 1);
}

/* d = E^-1 (rhs + change), on the system's rows. A NULL change is zero. */
static void weigh(const weighted_system *weighted, const newton_system *system, const double *change)
{
    const double *axis = system->axis;
    double *d = system->direction, regularisation = weighted->regularisation;
    for (int k = 0; k < weighted->count; k++) {
        int row = weighted->rows[k];
        double moved = change ? change[row] : 0;
        d[row] = k < weighted->boxes ? (system->point->r[row] + moved) * weighted->weight[row]
                                     : system->ball_rhs[row] + moved;
    }
    FOR_BALLS_IN (system, i) {
        ball b = system->dual->limits.layout.balls[i];
        double along = 0;
        FOR_ROWS_OF (b)
            along += axis[row] * d[row];
        FOR_ROWS_OF (b)
            d[row] = (d[row] - along * axis[row]) / (system->balls[i].across + regularisation) +
                     along * axis[row] / (system->balls[i].along + regularisation);
    }
}

bool weighted_solve(weighted_system *weighted, const newton_system *system, double regularisation)
{
    const dual_hessian *hessian = &system->dual->hessian;
    const dimensions *n = &hessian->law.model->n;
    weighted->regularisation = regularisation;
    set_weights(weighted, &hessian->rows->layout, system->balls);
    for (; weighted->stale_stage >= 0; weighted->stale_stage--) {
        if (!has_time_for(system->time, riccati_stage_cost(n)))
            return false;
        refactor_stage(weighted, system, weighted->stale_stage);
    }
    if (!has_time_for(system->time, sweep_cost(n)))
        return false;
    feedback_law law = {hessian->law.model, hessian->law.base, &weighted->factor, weighted->stages};
    system->dual->x_updates++;
    weigh(weighted, system, NULL);
    respond_to(hessian, &law, system->direction);
    sweep_forward(&law, hessian->feedforward, (stage_offsets){0},
                  min_int(weighted->stages, n->horizon), hessian->response);
    rows_evaluate(hessian->rows, hessian->response, weighted->rows[weighted->count - 1] + 1,
                  weighted->change);
    weigh(weighted, system, weighted->change);
    return true;
}
