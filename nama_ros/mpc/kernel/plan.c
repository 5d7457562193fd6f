/* From an iterate to a plan that may be applied: clipped, costed, and compared with the last. */
#include "solver.h"

static double tracking_cost(nama_solver *solver, const double *z)
{
    const stage_model *model = &solver->model;
    const double *reference = solver->reference;
    int nz = model->nz;
    double *error = solver->stage_vectors, *weighted = error + nz;
    vec sum = {0};
    for (int stage = 0; stage < model->horizon; stage++, z += nz, reference += nz) {
        if (model->weight_diagonal) {
            vec part = {0};
            for (int i = 0; i < nz; i += LANES) {
                vec e = load(z + i) - load(reference + i);
                part += e * e * load(model->weight_diagonal + i);
            }
            sum += part;
            continue;
        }
        const double *weight = model->weight + stage * model->weight_step;
        add_scaled(error, z, -1, reference, nz);
        combine_rows(weighted, NULL, weight, nz, error, model->inputs);
        combine_rows(weighted, weighted, weight + model->nu * nz, nz, error + model->nu,
                     model->states);
        for (int i = 0; i < nz; i += LANES)
            sum += load(error + i) * load(weighted + i);
    }
    add_scaled(error, z + model->nu, -1, reference + model->nu, model->nx);
    combine_rows(weighted, NULL, model->terminal_weight, model->nx, error, model->states);
    return (sum_of(sum) + dot(error, weighted, model->nx)) / 2;
}

static double ball_distance(const row_set *rows, const ball *b, const double *s)
{
    double square = 0;
    FOR_ROWS_OF (b)
        square += (s[row] - rows->center[row]) * (s[row] - rows->center[row]);
    return larger(sqrt(square) - b->radius, 0);
}

/* Fills in a plan's cost and violations, from its row values s. */
static void assess(nama_solver *solver, plan *p, const double *s)
{
    const row_set *rows = &solver->rows;
    double *broken = solver->step;
    for (int i = 0; i < rows->size; i += LANES) {
        vec value = load(s + i);
        vec beyond = vmax(value - load(rows->upper + i), load(rows->lower + i) - value);
        store(broken + i, vmax(beyond, splat(0)));
    }
    FOR_BALLS_OF (rows)
        broken[b->start] = ball_distance(rows, b, s);
    vec penalties = {0}, worst = {0}, unavoidable = {0}, total = {0};
    for (int i = 0; i < rows->size; i += LANES) {
        vec by = load(broken + i), penalty = load(rows->penalty + i);
        mask is_hard = (mask)(penalty == INFINITY);
        vec hard = only_where(is_hard, by * load(rows->measure + i));
        penalties += by * only_where(~is_hard, penalty);
        worst = vmax(worst, hard);
        total += hard;
        unavoidable = vmax(unavoidable, only_where((mask)(load(rows->cap + i) == 0), hard));
    }
    p->cost = tracking_cost(solver, p->z) + sum_of(penalties);
    p->worst_violation = max_of(worst);
    p->total_violation = sum_of(total);
    p->dead_violation = max_of(unavoidable);
}

static void roll_out(nama_solver *solver, plan *p, const double *feedforward)
{
    sweep_clipped(solver, feedforward, p->z);
    rows_evaluate(&solver->rows, p->z, solver->rows.count, solver->trial.s);
    assess(solver, p, solver->trial.s);
}

/* Makes the current plan that of solver->point. `is_swept`: it holds that trajectory already. */
void plan_finish(nama_solver *solver, bool is_swept)
{
    if (!is_swept)
        update_feedforward(solver);
    if (is_swept && clip_round_off(&solver->model, solver->current.z))
        assess(solver, &solver->current, solver->point.s);
    else
        roll_out(solver, &solver->current, solver->feedforward);
}

/* The feedforward that repeats the last plan one stage on, with feedback on what has changed. */
static void shift_last_plan(nama_solver *solver, double *feedforward)
{
    const stage_model *model = &solver->model;
    size_t nu = model->nu;
    copy(feedforward, solver->free_feedforward, model->horizon * nu);
    for (size_t stage = 0; solver->has_last_plan && stage + 1 < (size_t)model->horizon; stage++) {
        const double *z = solver->last.z + (stage + 1) * model->nz;
        double *out = feedforward + stage * nu;
        combine_rows(out, NULL, solver->base.K_t + stage * model->nx * nu, nu, z + nu, model->states);
        add_scaled(out, z, -1, out, nu);
    }
}

static bool is_better(const nama_solver *solver, const plan *a, const plan *b)
{
    if (fabs(a->total_violation - b->total_violation) > solver->settings.feasible_within)
        return a->total_violation < b->total_violation;
    return a->cost < b->cost;
}

/* For a solve cut short. With no last plan, the rival is the clipped plan that ignores the limits. */
void plan_take_the_better(nama_solver *solver)
{
    copy(solver->rival.z, solver->current.z, solver->model.nz);
    shift_last_plan(solver, solver->sweep_feedforward);
    roll_out(solver, &solver->rival, solver->sweep_feedforward);
    if (!isfinite(solver->current.cost) || is_better(solver, &solver->rival, &solver->current)) {
        plan better = solver->rival;
        solver->rival = solver->current;
        solver->current = better;
    }
}
