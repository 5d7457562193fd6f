/* One solve, from the state to the plan, and what is remembered for the next. */
#include "solver.h"

/* Ending a solve takes about this many times as long as its first sweep, so it stops that early. */
#define ENDING_SWEEPS 7
/* Newton steps that may follow once the tolerance is met, to reach solver->fine_residual. */
#define POLISHING_STEPS 2
/* A problem that has become this much milder has little to do with the last one. */
#define SUSPECT_FALL 1e3

static void place_initial_state(nama_solver *solver, const double *state,
                                const double *previous_input)
{
    const stage_model *model = &solver->model;
    double *x = solver->current.z + model->nu;
    clear(x, model->nx);
    copy(x, state, model->plant_states);
    for (int i = 0; i < model->states - model->plant_states; i++)
        x[model->plant_states + i] =
            clamp(previous_input[i], model->input_range[i], model->input_range[model->inputs + i]);
}

/* Puts the point at zero multipliers: the plan that ignores the limits. */
static void start_cold(nama_solver *solver)
{
    int size = solver->rows.size;
    clear(solver->point.y, size);
    clear(solver->pending, size);
    solver->peak_size = 0;
    copy(solver->point.s, solver->free_s, size);
    copy(solver->feedforward, solver->free_feedforward,
         (size_t)solver->model.horizon * solver->model.nu);
    evaluate(solver, &solver->point);
}

/* Moves a cold point to the last solve's multipliers, unless that is worse. */
static void start_warm(nama_solver *solver)
{
    const row_set *rows = &solver->rows;
    const nama_settings *settings = &solver->settings;
    dual_point *warm = &solver->trial;
    if (!solver->has_multipliers || settings->warm_start == NAMA_WARM_NONE)
        return;
    for (int row = 0; row < rows->count; row++) {
        int from = settings->warm_start == NAMA_WARM_SHIFT ? rows->shift[row] : row;
        warm->y[row] =
            clamp(solver->multipliers[from] * rows->unit[row], -rows->cap[row], rows->cap[row]);
    }
    clear(warm->y + rows->count, rows->size - rows->count);
    hessian_product(solver, warm->y, solver->direction_product);
    add_scaled(warm->s, solver->free_s, -1, solver->direction_product, rows->size);
    evaluate(solver, warm);
    /* A sound warm start has the right rows active, which counts for more than its envelope. */
    bool is_suspect =
        solver->was_cut_short || solver->last_free_violation > SUSPECT_FALL * solver->free_violation;
    if (is_suspect && !envelope_is_no_higher(solver, &solver->point, warm, warm->y))
        return;
    copy(solver->pending, warm->y, rows->size);
    accept_trial(solver);
}

static nama_status solve_relaxed(nama_solver *solver)
{
    relax_rows(solver);
    solver->polishing_steps = POLISHING_STEPS;
    start_cold(solver);
    start_warm(solver);
    return iterate(solver);
}

/* Where one Newton step outlasts the deadline time after time, only cheap steps make progress.
 * Newton's is tried twice before that, and again at every fourth solve. */
static bool takes_cheap_steps(const nama_solver *solver)
{
    return solver->starved_solves >= 2 && solver->starved_solves % 4 != 1;
}

/* Called after the first sweep, whose time tells how long the ending will take. */
static void set_stop_time(nama_solver *solver, double start)
{
    double deadline = solver->settings.deadline, sweep = solver->settings.clock() - start;
    /* One interrupted sweep must not cut this solve short. */
    solver->sweep_time = solver->sweep_time > 0 ? smaller(sweep, 2 * solver->sweep_time) : sweep;
    solver->stop_time = start + larger(deadline - ENDING_SWEEPS * solver->sweep_time, deadline / 4);
}

/* Leaves the plan in solver->current, and returns how the iterations ended. */
static nama_status find_plan(nama_solver *solver, double start)
{
    nama_status status = NAMA_SOLVED;
    if (!is_solved(solver)) {
        set_stop_time(solver, start);
        if (!solver->was_relaxed)
            start_warm(solver);
        status = iterate(solver);
    }
    if (status == NAMA_INFEASIBLE)
        status = solve_relaxed(solver);
    solver->result.residual = solver->point.residual;
    if (!isfinite(solver->point.residual))
        start_cold(solver);
    plan_finish(solver, status == NAMA_SOLVED);
    if (status == NAMA_SOLVED && !isfinite(solver->current.cost))
        status = NAMA_ITERATION_LIMIT;
    if (status != NAMA_SOLVED)
        plan_take_the_better(solver);
    return status;
}

static void remember(nama_solver *solver, nama_status status)
{
    const row_set *rows = &solver->rows;
    bool is_finite = isfinite(solver->current.cost) && isfinite(solver->result.residual);
    mask any = {0};
    for (int i = 0; i < rows->size; i += LANES) {
        vec y = is_finite ? load(solver->point.next + i) : splat(0);
        store(solver->multipliers + i, y * load(rows->scale + i));
        any |= (mask)(y != 0);
    }
    solver->has_multipliers = lanes_of(any);
    solver->has_last_plan = is_finite;
    solver->last_free_violation = solver->free_violation;
    bool is_starved = solver->result.iterations == 0 || takes_cheap_steps(solver);
    solver->starved_solves = status == NAMA_DEADLINE && is_starved ? solver->starved_solves + 1 : 0;
    solver->was_cut_short = status != NAMA_SOLVED;
    solver->was_relaxed = solver->is_relaxed;
    table_forget_added_rows(&solver->table);
    if (solver->is_relaxed)
        harden_rows(solver);
    copy(solver->last_input, solver->current.z, solver->model.inputs);
    plan spare = solver->last;
    solver->last = solver->current;
    solver->current = spare;
}

static void write_plan(const stage_model *model, const double *z, double *inputs, double *states)
{
    for (int stage = 0; stage <= model->horizon; stage++, z += model->nz) {
        for (int i = 0; i < model->inputs && stage < model->horizon; i++)
            *inputs++ = z[i];
        for (int i = 0; i < model->plant_states; i++)
            *states++ = z[model->nu + i];
    }
}

nama_result nama_solve(nama_solver *solver, const double *state, const double *previous_input,
                       double *inputs, double *states)
{
    const nama_settings *settings = &solver->settings;
    const stage_model *model = &solver->model;
    nama_result *result = &solver->result;
    double start = settings->clock();
    *result = (nama_result){.x_updates = 1};

    place_initial_state(solver, state, previous_input ? previous_input : solver->last_input);
    sweep_forward(solver, NULL, 0, solver->free_feedforward, solver->offset, model->horizon,
                  solver->current.z);
    rows_evaluate(&solver->rows, solver->current.z, solver->rows.count, solver->free_s);
    start_cold(solver);
    solver->free_violation = solver->point.scaled_residual;
    solver->method = takes_cheap_steps(solver) ? NAMA_METHOD_FAST_AMA : settings->method;
    solver->polishing_steps = uses_newton(solver) ? POLISHING_STEPS : 0;

    nama_status status = result->status = find_plan(solver, start);
    const plan *found = &solver->current;
    double broken = solver->is_relaxed ? found->worst_violation : found->dead_violation;
    if (broken > settings->feasible_within)
        result->status = NAMA_INFEASIBLE;
    if (solver->is_relaxed || result->status == NAMA_INFEASIBLE)
        result->residual = found->worst_violation;
    result->cost = found->cost;
    write_plan(model, found->z, inputs, states);
    remember(solver, status);
    result->solve_time = settings->clock() - start;
    return *result;
}

void nama_reset(nama_solver *solver)
{
    clear(solver->multipliers, solver->rows.size);
    clear(solver->last_input, solver->model.inputs);
    solver->has_multipliers = solver->has_last_plan = false;
    solver->was_cut_short = solver->was_relaxed = false;
    solver->starved_solves = 0;
}

void nama_read_memory(const nama_solver *solver, double *multipliers, double *last_input)
{
    copy(multipliers, solver->multipliers, solver->rows.count);
    copy(last_input, solver->last_input, solver->model.inputs);
}

void nama_write_memory(nama_solver *solver, const double *multipliers, const double *last_input)
{
    nama_reset(solver);
    copy(solver->multipliers, multipliers, solver->rows.count);
    copy(solver->last_input, last_input, solver->model.inputs);
    solver->has_multipliers = solver->was_cut_short = true; /* they may not suit this problem */
}
