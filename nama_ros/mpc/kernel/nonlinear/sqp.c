#include "nonlinear/sqp.h"

#include "nonlinear/guess.h"

/* In real time, a plan is solved once its defects are this part of the states' ranges; and after a
 * start or a jump, once a step changes the inputs as little. */
#define REAL_TIME_ERROR 1e-2
/* A first step that leaves defects this large follows a jump. */
#define JUMP_DEFECT 0.1
#define MOST_STEPS 100
#define MOST_STEPS_AFTER_FAILURE 5
#define COLD_NUDGE 1e-2
#define WARM_NUDGE 1e-5
/* After a jump, a plan that cost this many times as much as staying put is no guide. */
#define MISLEADING_COST 4
/* Of the deadline, for finding equilibria. */
#define TARGET_SHARE 0.25
#define TIME_MARGIN 1.5

void sqp_reserve(sqp_solver *sqp, arena *space, const problem_shape *shape, const nama_shape *given)
{
    const dimensions *n = &shape->n;
    linearisation_reserve(&sqp->along, space, shape, given);
    curvature_reserve(&sqp->curvature, space, shape);
    if (has_program(shape, NAMA_DYNAMICS))
        steady_reserve(&sqp->steady, space, shape, given);
    step_reserve(&sqp->step, space, n);
    RESERVE(space, sqp->z, (size_t)(n->horizon + 1) * n->nz);
}

void sqp_take_data(sqp_solver *sqp, const problem_data *data)
{
    linearisation_take_data(&sqp->along, data);
    curvature_take_data(&sqp->curvature, data);
    if (has_program(sqp->along.shape, NAMA_DYNAMICS))
        steady_take_data(&sqp->steady, data);
}

static target_demand aim_nonlinear_model(steady_finder *steady, derived_values *derived,
                                         const nama_request *request, double *state)
{
    const nama_settings *settings = derived->settings;
    stage_model *model = &derived->model;
    stage_target *target = &derived->target;
    const dimensions n = model->n;
    target_demand demand =
        target_read(target, state, &derived->finder, request, model, derived->data);
    if (demand.settles) {
        budget time = {settings->clock, settings->clock() + TARGET_SHARE * settings->deadline, 0};
        steady_settle(steady, target, &derived->finder, &demand, state, &derived->ranges,
                      derived->data, &time);
    }
    /* An equilibrium may not have been found, but the outputs that were asked for still count. */
    target->has_output_gaps = demand.by_outputs && !steady->outputs.program->size;
    target_finish(target, &derived->finder, &demand, model);
    if (!field_of(derived->data, NAMA_WEIGHT_QN).length)
        copy(model->terminal_weight,
             steady_terminal_weight(steady, reference_at(target, n.horizon, n.nz),
                                    row_of(demand.request.signals, n.horizon, n.signals),
                                    derived->data, &derived->riccati),
             (size_t)n.nx * n.nx);
    return demand;
}

void sqp_aim(sqp_solver *sqp, derived_values *derived, const nama_request *request, double *state)
{
    refresh(derived, DERIVED_ROWS | DERIVED_RANGES | DERIVED_ANGLES);
    target_demand demand = has_program(derived->shape, NAMA_DYNAMICS)
                               ? aim_nonlinear_model(&sqp->steady, derived, request, state)
                               : target_find(&derived->target, state, &derived->finder, request,
                                             &derived->model, derived->data);
    linearisation_aim(&sqp->along, &demand.request, &derived->target,
                      demand.by_outputs ? derived->finder.output_rows : NULL);
    derived->stale |= DERIVED_COST | DERIVED_TERMINAL_SET;
}

static void guess_cold(const sqp_solver *sqp, const derived_values *derived, const double *first)
{
    copy(sqp->z, first, derived->model.n.nz);
    guess_from_target(sqp->z, &derived->target, &derived->model.n);
}

/* Moves the memory a period on, and starts the iterate from it. False if that is of no use. */
static bool guess_warm(sqp_solver *sqp, derived_values *derived, solve_memory *memory, double *first)
{
    const dimensions *n = &derived->model.n;
    size_t size = (size_t)(n->horizon + 1) * n->nz;
    int mode = derived->settings->warm_start;
    if (!memory->has_plan)
        return false;
    if (mode != NAMA_WARM_KEEP) {
        guess_shift(memory->plan, n);
        curvature_shift(&sqp->curvature, n);
        memory_shift_multipliers(memory, &derived->rows.layout);
    }
    if (mode == NAMA_WARM_NONE)
        return false;
    guess_align_angles(memory->plan, first + n->nu, &derived->target, &derived->finder.turns, n);
    if (has_jumped(memory->plan, first, n)) {
        guess_cold(sqp, derived, first);
        if (!sqp->was_solved ||
            sqp->cost >
                MISLEADING_COST * cost_of(&derived->cost, &derived->target, &derived->model, sqp->z))
            return false;
    }
    copy(sqp->z, memory->plan, size);
    copy(sqp->z + n->nu, first + n->nu, n->nx);
    return true;
}

/* Linearises about the guess. Where that leaves the equations' domain, a stage takes the place of the
 * one before; and at the first stage, other inputs are tried. */
static bool linearise_guess(sqp_solver *sqp, derived_values *derived, const double *last_input)
{
    const dimensions *n = &derived->model.n;
    const bool *is_defined = sqp->along.is_defined;
    for (int attempt = 0;; attempt++) {
        keep_input_limits(sqp->z, &derived->ranges, &derived->model);
        if (linearise_along(&sqp->along, derived, sqp->z))
            return true;
        if (attempt == 3)
            return false;
        bool tries_inputs = attempt > 0 || !is_defined[0];
        if (tries_inputs && attempt < 2)
            guess_inner_input(sqp->z, &derived->ranges, n);
        else if (tries_inputs)
            copy(sqp->z, last_input, n->inputs);
        for (size_t stage = 1; stage <= (size_t)n->horizon; stage++)
            if (tries_inputs || !is_defined[stage])
                copy(sqp->z + stage * n->nz, sqp->z + (stage - 1) * n->nz, n->nz);
        clear(sqp->z + (size_t)n->horizon * n->nz, n->nu);
    }
}

static bool prepare_qp(const sqp_solver *sqp, derived_values *derived)
{
    stage_model *model = &derived->model;
    if (sqp->curvature.is_known || model->curvature)
        mark_stale(derived, DERIVED_FACTOR);
    model->curvature = sqp->curvature.is_known ? sqp->curvature.diagonal : NULL;
    model->linearised_at = sqp->z;
    if (refresh(derived, DERIVED_FACTOR) != NAMA_ACCEPTED) {
        mark_stale(derived, DERIVED_FACTOR);
        return false;
    }
    refresh(derived, DERIVED_LIMITS | DERIVED_COST | DERIVED_TERMINAL_SET);
    return true;
}

/* For a state outside the domain: the last plan goes on, and with none the input is held. */
static void give_up(sqp_solver *sqp, double *z, const derived_values *derived, const double *plan,
                    const double *previous_input)
{
    const dimensions *n = &derived->model.n;
    size_t end = (size_t)n->horizon * n->nz, previous = n->nu + n->plant_states;
    copy(sqp->z, z, n->nz);
    copy(sqp->z, previous_input, n->inputs);
    for (size_t at = 0; at <= end; at += n->nz)
        copy(z + at, plan ? plan + at : sqp->z, n->nz);
    clear(z + end, n->nu);
    copy(z + previous, sqp->z + previous, n->states - n->plant_states);
    keep_input_limits(z, &derived->ranges, &derived->model);
}

/* What a plan must meet to be solved. */
typedef struct {
    double defect, change; /* as parts of ranges */
    double negligible, violation;
    int most_steps;
} sqp_accuracy;

static sqp_accuracy wanted_accuracy(const nama_settings *settings, bool is_warm, bool was_solved)
{
    double within = settings->feasible_within;
    if (settings->converges)
        return (sqp_accuracy){within, within, settings->tolerance, within, settings->max_iterations};
    return (sqp_accuracy){REAL_TIME_ERROR, is_warm && was_solved ? INFINITY : REAL_TIME_ERROR, within,
                          larger(sqrt(settings->tolerance), within),
                          is_warm && !was_solved ? MOST_STEPS_AFTER_FAILURE : MOST_STEPS};
}

/* One step's outcome, on the nonlinear problem. */
typedef struct {
    nama_result qp;
    plan_error error;
    double cost, violation;
    double surprise; /* how much more or less the plan costs than the linearisation promised */
} sqp_step;

/* Solves the linearised problem, and moves the iterate. False if no finite plan comes of it. */
static bool take_step(sqp_solver *sqp, optimiser *work, plan_workspace *plans,
                      derived_values *derived, solve_memory *memory, const qp_context *context,
                      bool is_first, sqp_step *taken)
{
    const plan *found = &plans->current;
    nama_result qp = solve_qp(work, plans, derived, memory, context);
    double promised = found->cost;
    if (!isfinite(promised) ||
        !step_take(&sqp->step, &sqp->along, derived, sqp->z, found->z, is_first))
        return false;
    refresh(derived, DERIVED_LIMITS | DERIVED_TERMINAL_SET);
    make_exact_at(&sqp->along, derived, sqp->z, plans->s);
    plan_assess(plans, derived);
    if (!memory->was_relaxed && qp.status == NAMA_SOLVED)
        curvature_find(&sqp->curvature, &sqp->along, derived, sqp->z,
                       memory->has_multipliers ? memory->multipliers : NULL);
    *taken = (sqp_step){.qp = qp, .cost = found->cost, .violation = found->worst_violation};
    taken->surprise = sqp->step.fraction == 1 ? fabs(found->cost - promised) : 0;
    return true;
}

/* NAMA_ITERATION_LIMIT while another step is worth taking. */
static nama_status judge(const sqp_step *step, sqp_accuracy wanted)
{
    nama_status of_qp = step->qp.status;
    bool has_settled = step->error.relative_defect <= wanted.defect &&
                       step->error.relative_change <= wanted.change &&
                       step->surprise <= wanted.defect * step->cost + wanted.negligible;
    if (!has_settled || of_qp == NAMA_DEADLINE || of_qp == NAMA_ITERATION_LIMIT)
        return NAMA_ITERATION_LIMIT;
    if (step->violation <= wanted.violation)
        return NAMA_SOLVED;
    /* Limits that only the linearisation cannot meet would be broken by other amounts than its. */
    bool is_confirmed = fabs(step->qp.residual - step->violation) <= wanted.defect * step->violation;
    return of_qp == NAMA_INFEASIBLE && is_confirmed ? NAMA_INFEASIBLE : NAMA_ITERATION_LIMIT;
}

/* The status of a solve that has to end before `judge` ends it. */
static nama_status judge_last(const sqp_step *step, sqp_accuracy wanted, bool is_late)
{
    if (step->qp.status == NAMA_INFEASIBLE && step->violation > wanted.violation)
        return NAMA_INFEASIBLE;
    return is_late ? NAMA_DEADLINE : NAMA_ITERATION_LIMIT;
}

/* From a linearised guess, whose linearising began at time `began`. */
static nama_result take_steps(sqp_solver *sqp, optimiser *work, plan_workspace *plans,
                              derived_values *derived, solve_memory *memory, sqp_accuracy wanted,
                              double began, double end)
{
    const nama_settings *settings = derived->settings;
    nama_result result = {.status = NAMA_OUT_OF_DOMAIN};
    while (prepare_qp(sqp, derived)) {
        /* Judging a plan takes less time than linearising did, so that much is kept back. */
        double now = settings->clock(), left = end - now - (now - began);
        qp_context context = {now, left, NAMA_WARM_KEEP, sqp->z, derived->model.n.horizon};
        sqp_step step;
        if (!take_step(sqp, work, plans, derived, memory, &context, !result.linearisations, &step))
            break;
        step.error = step_error(&sqp->step, &sqp->along, sqp->z, wanted.negligible);
        if (!result.linearisations++ && step.error.relative_defect > JUMP_DEFECT)
            wanted.change = smaller(wanted.change, REAL_TIME_ERROR);
        result.iterations += step.qp.iterations;
        result.residual = larger(step.error.defect, step.violation);
        sqp->cost = step.cost;
        if ((result.status = judge(&step, wanted)) != NAMA_ITERATION_LIMIT)
            break;
        now = settings->clock();
        bool is_late = step.qp.status == NAMA_DEADLINE || now + TIME_MARGIN * (now - began) > end;
        result.status = judge_last(&step, wanted, is_late);
        began = now;
        if (is_late || result.linearisations >= wanted.most_steps ||
            result.iterations >= settings->max_iterations ||
            !linearise_along(&sqp->along, derived, sqp->z))
            break;
    }
    return result;
}

nama_result sqp_solve(sqp_solver *sqp, optimiser *work, plan_workspace *plans,
                      derived_values *derived, solve_memory *memory, const double *previous_input,
                      double start)
{
    const nama_settings *settings = derived->settings;
    stage_model *model = &derived->model;
    bool had_plan = memory->has_plan, is_warm = guess_warm(sqp, derived, memory, plans->current.z);
    if (!is_warm) {
        guess_cold(sqp, derived, plans->current.z);
        memory->has_multipliers = sqp->curvature.is_known = false;
    }
    guess_nudge(sqp->z, is_warm ? WARM_NUDGE : COLD_NUDGE, &derived->ranges, &model->n);
    sqp_accuracy wanted = wanted_accuracy(settings, is_warm, sqp->was_solved);
    nama_result result = {.status = NAMA_OUT_OF_DOMAIN};
    double began = settings->clock();
    if (linearise_guess(sqp, derived, previous_input))
        result =
            take_steps(sqp, work, plans, derived, memory, wanted, began, start + settings->deadline);
    if (model->curvature)
        mark_stale(derived, DERIVED_FACTOR);
    model->curvature = model->stage_outputs = NULL;

    if (result.status == NAMA_OUT_OF_DOMAIN) {
        give_up(sqp, plans->current.z, derived, had_plan ? memory->plan : NULL, previous_input);
        memory->has_plan = had_plan;
        memory->has_multipliers = sqp->curvature.is_known = false;
        result.residual = plans->current.cost = INFINITY;
        return result;
    }
    copy(plans->current.z, sqp->z, (size_t)(model->n.horizon + 1) * model->n.nz);
    plans->current.cost = sqp->cost;
    memory->has_plan = true;
    sqp->was_solved = result.status == NAMA_SOLVED;
    return result;
}
