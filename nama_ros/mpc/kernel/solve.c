/* One solve, from the request to the plan. */
#include "solver.h"

/* Puts the state into a plan's first stage, and takes the request's target. */
static void start_plan(double *z, derived_values *derived, const nama_request *request,
                       const double *last_input)
{
    const dimensions *n = &derived->model.n;
    const double *previous = request->previous_input ? request->previous_input : last_input;
    double *x = z + n->nu;
    copy_few(x, request->state, n->plant_states);
    aim(derived, request, x);
    const double *least = derived->ranges.value, *most = least + n->inputs;
    for (int i = 0; i < n->states - n->plant_states; i++)
        x[n->plant_states + i] = clamp(previous[i], least[i], most[i]);
}

/* Leaves the plan in plans->current, and says how the iterations ended. */
static nama_result solve_with_limits(optimiser *work, plan_workspace *plans, derived_values *derived,
                                     solve_memory *memory, double start)
{
    iteration *it = &work->iteration;
    nama_result result = {.status = optimise(work, derived, memory, start)};
    result.iterations = it->count;
    result.residual = it->point.residual;
    if (!isfinite(it->point.residual))
        start_cold(&it->primal, &it->point, &derived->dual);
    if (result.status != NAMA_SOLVED)
        primal_catch_up(&it->primal, &it->point, &derived->dual.hessian);
    if (result.status != NAMA_SOLVED || !plan_accept(plans, derived, it->point.s))
        plan_roll_out(plans, derived, it->primal.feedforward);
    if (result.status == NAMA_SOLVED && !isfinite(plans->current.cost))
        result.status = NAMA_ITERATION_LIMIT;
    if (result.status != NAMA_SOLVED)
        plan_take_the_better(plans, derived, memory->has_plan ? memory->plan : NULL,
                             it->primal.free.feedforward);

    const plan *found = &plans->current;
    memory->has_plan = isfinite(found->cost) && isfinite(result.residual);
    memory_keep_multipliers(memory, memory->has_plan ? &it->point : NULL, &derived->rows);
    memory->was_cut_short = result.status != NAMA_SOLVED;
    memory->was_relaxed = it->is_relaxed;
    double broken = it->is_relaxed ? found->worst_violation : found->fixed_violation;
    if (broken > derived->settings->feasible_within)
        result.status = NAMA_INFEASIBLE;
    if (it->is_relaxed || result.status == NAMA_INFEASIBLE)
        result.residual = found->worst_violation;
    optimiser_finish(work, derived);
    return result;
}

/* The usual case needs no dual problem, and so no scaling of a new model. */
static bool accept_free_plan(plan_workspace *plans, derived_values *derived, solve_memory *memory,
                             const double *s)
{
    if (!limits_are_kept(&derived->dual.limits, s) || !plan_accept(plans, derived, NULL) ||
        !isfinite(plans->current.cost))
        return false;
    derived->dual.z_updates++;
    memory_keep_multipliers(memory, NULL, &derived->rows);
    memory->has_plan = true;
    memory->was_cut_short = memory->was_relaxed = false;
    memory->starved_solves = 0;
    memory->free_violation = 0;
    return true;
}

static void write_plan(const dimensions n, const double *z, double *inputs, double *states)
{
    for (int stage = 0; stage <= n.horizon; stage++, z += n.nz) {
        if (stage < n.horizon)
            copy_few(inputs + (size_t)stage * n.inputs, z, n.inputs);
        copy_few(states + (size_t)stage * n.plant_states, z + n.nu, n.plant_states);
    }
}

nama_result nama_solve(nama_solver *solver, const nama_request *request, double *inputs,
                       double *states)
{
    derived_values *derived = &solver->derived;
    solve_memory *memory = &solver->memory;
    plan_workspace *plans = &solver->work.plans;
    iteration *it = &solver->work.optimiser.iteration;
    primal_point *primal = &it->primal;
    const dimensions *n = &solver->shape.n;
    double start = solver->settings.clock();

    start_plan(plans->current.z, derived, request, memory->input);
    primal->z = plans->current.z;
    primal->free.feedforward = derived->cost.feedforward;
    primal->free.offsets = offsets_of(&derived->target, n);
    primal_sweep_free_plan(primal, &derived->dual.hessian);
    derived->dual.x_updates = 1;
    derived->dual.z_updates = it->count = 0;
    it->is_relaxed = false;
    nama_result result = {.status = NAMA_SOLVED};
    if (!accept_free_plan(plans, derived, memory, primal->free.s))
        result = solve_with_limits(&solver->work.optimiser, plans, derived, memory, start);

    double *found = plans->current.z;
    write_plan(*n, found, inputs, states);
    copy_few(memory->input, found, n->inputs);
    plans->current.z = memory->plan;
    memory->plan = found;
    result.cost = plans->current.cost;
    result.x_updates = derived->dual.x_updates;
    result.z_updates = derived->dual.z_updates;
    result.solve_time = solver->settings.clock() - start;
    return result;
}

void nama_find_target(nama_solver *solver, const nama_request *request, nama_target *out)
{
    derived_values *derived = &solver->derived;
    const stage_target *target = &derived->target;
    const dimensions n = solver->shape.n;
    double *z = solver->work.plans.current.z;
    start_plan(z, derived, request, solver->memory.input);
    copy(out->state, z + n.nu, n.plant_states);
    out->count = target->count;
    for (size_t k = 0; k < (size_t)target->count; k++) {
        copy(out->inputs + k * n.inputs, target->reference + k * n.nz, n.inputs);
        copy(out->states + k * n.plant_states, target->reference + k * n.nz + n.nu, n.plant_states);
    }
    for (size_t i = 0; i < (size_t)target->count * n.outputs; i++)
        out->output_gaps[i] = target->has_output_gaps ? target->output_gaps[i] : 0;
    for (size_t stage = 0; stage < (size_t)n.horizon; stage++)
        copy(out->offsets + stage * n.plant_states,
             target->offsets + (target->offset_count > 1 ? stage * n.nx : 0), n.plant_states);
    const row_layout *layout = &solver->shape.rows;
    int terminal = layout->terminal_ball;
    out->terminal_radius = terminal < 0 ? INFINITY
                                        : derived->dual.limits.radius[terminal] *
                                              derived->rows.unit[layout->balls[terminal].start];
}

void nama_place_angles(nama_solver *solver, double *state)
{
    const angle_turns *turns = &solver->derived.finder.turns;
    refresh(&solver->derived, DERIVED_ROWS | DERIVED_ANGLES);
    for (const angle *a = turns->angles; a < turns->angles + turns->count; a++)
        state[a->state] = place_measured(a, state[a->state]);
}
