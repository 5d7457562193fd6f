/* NAMA (Algorithm 1 of the paper), AMA and fast AMA, from solver->point on.
 *
 * The x-update is affine, so s follows y by products with M. The steps add up in `pending` until a
 * point looks solved; then the real trajectory is swept out, and has the last word.
 */
#include "solver.h"

/* Summed steps correct their own round-off, but keep that of multipliers which have since shrunk. */
#define FORGETTABLE_PEAK 100

void update_feedforward(nama_solver *solver)
{
    const stage_model *model = &solver->model;
    if (solver->peak_size > FORGETTABLE_PEAK * solver->point.size) {
        copy(solver->feedforward, solver->free_feedforward, (size_t)model->horizon * model->nu);
        copy(solver->pending, solver->point.y, solver->rows.size);
        solver->peak_size = solver->point.size;
    }
    respond_to(solver, NULL, 0, solver->pending);
    clear(solver->pending, solver->rows.size);
    add_scaled(solver->feedforward, solver->feedforward, 1, solver->sweep_feedforward,
               model->horizon * model->nu);
}

/* Sweeps out the point's trajectory as the current plan, and takes s from it. */
static void synchronise(nama_solver *solver)
{
    const stage_model *model = &solver->model;
    update_feedforward(solver);
    sweep_forward(solver, NULL, 0, solver->feedforward, solver->offset, model->horizon,
                  solver->current.z);
    rows_evaluate(&solver->rows, solver->current.z, solver->rows.count, solver->point.s);
    evaluate(solver, &solver->point);
    solver->result.z_updates--; /* a check, and no step of the method */
}

static void find_ama_step(nama_solver *solver)
{
    add_scaled(solver->ama_step, solver->point.next, -1, solver->point.y, solver->rows.size);
    hessian_product(solver, solver->ama_step, solver->ama_product);
}

static void take_ama_step(nama_solver *solver)
{
    dual_point *point = &solver->point;
    int size = solver->rows.size;
    copy(point->y, point->next, size);
    add_scaled(point->s, point->s, -1, solver->ama_product, size);
    add_scaled(solver->pending, solver->pending, 1, solver->ama_step, size);
    evaluate(solver, point);
}

/* Tries y + tau d + (1 - tau) gamma r. */
static bool try_step(nama_solver *solver, double tau)
{
    const dual_point *point = &solver->point;
    dual_point *trial = &solver->trial;
    for (int i = 0; i < solver->rows.size; i += LANES) {
        vec step = load(solver->direction + i), product = load(solver->direction_product + i);
        if (tau < 1) {
            step = tau * step + (1 - tau) * load(solver->ama_step + i);
            product = tau * product + (1 - tau) * load(solver->ama_product + i);
        }
        store(solver->step + i, step);
        store(trial->y + i, load(point->y + i) + step);
        store(trial->s + i, load(point->s + i) - product);
    }
    evaluate(solver, trial);
    return envelope_is_no_higher(solver, point, trial, solver->step);
}

/* Returns the largest tau that lowers the envelope, with its point in `trial`; or 0 below tau_min. */
static double line_search(nama_solver *solver)
{
    hessian_product(solver, solver->direction, solver->direction_product);
    if (try_step(solver, 1))
        return 1;
    find_ama_step(solver);
    double beta = solver->settings.beta;
    for (double tau = beta; tau >= solver->settings.tau_min && !out_of_time(solver); tau *= beta)
        if (try_step(solver, tau))
            return tau;
    return 0;
}

/* False if the time ran out before there was a direction. */
static bool nama_iteration(nama_solver *solver, bool *diverges)
{
    bool use_lbfgs = !uses_newton(solver);
    if (use_lbfgs)
        lbfgs_direction(solver);
    else if (!newton_direction(solver))
        return false;
    double tau = line_search(solver);
    if (use_lbfgs && tau == 0)
        try_step(solver, 0); /* without a new pair, the failed direction would come again */
    if (use_lbfgs)
        lbfgs_learn(solver);
    else
        newton_learn(solver, tau == 1);
    if (tau > 0) {
        *diverges = !solver->is_relaxed && runs_away(solver);
        accept_trial(solver);
        add_scaled(solver->pending, solver->pending, 1, solver->step, solver->rows.size);
        if (is_solved(solver) || out_of_time(solver))
            return true;
        find_ama_step(solver);
    }
    take_ama_step(solver);
    return true;
}

/* Nesterov's extrapolation from AMA's last two updates. The earlier one is kept in `trial`. */
static void fast_ama_iteration(nama_solver *solver, int iteration)
{
    dual_point *point = &solver->point, *earlier = &solver->trial;
    double momentum = iteration / (iteration + 3.0);
    find_ama_step(solver);
    for (int i = 0; i < solver->rows.size; i += LANES) {
        vec y = load(point->next + i), s = load(point->s + i) - load(solver->ama_product + i);
        vec push = iteration ? momentum * (y - load(earlier->y + i)) : splat(0);
        vec response = iteration ? momentum * (s - load(earlier->s + i)) : splat(0);
        store(earlier->y + i, y);
        store(earlier->s + i, s);
        store(point->y + i, y + push);
        store(point->s + i, s + response);
        store(solver->pending + i, load(solver->pending + i) + load(solver->ama_step + i) + push);
    }
    evaluate(solver, point);
}

nama_status iterate(nama_solver *solver)
{
    int method = solver->is_relaxed ? NAMA_METHOD_NAMA : solver->method;
    bool diverges = false;
    double earlier_residual = INFINITY;
    newton_begin(solver);
    solver->lbfgs.count = 0;
    for (int *count = &solver->result.iterations;; ++*count) {
        bool at_cap = *count >= solver->settings.max_iterations;
        bool is_late = !is_solved(solver) && out_of_time(solver);
        if (at_cap || is_late)
            solver->polishing_steps = 0;
        if (is_solved(solver)) {
            synchronise(solver);
            if (is_solved(solver))
                return NAMA_SOLVED;
        }
        if (solver->is_relaxed && has_stalled(solver, earlier_residual)) {
            synchronise(solver);
            return NAMA_SOLVED;
        }
        earlier_residual = solver->point.scaled_residual;
        if (diverges)
            return NAMA_INFEASIBLE;
        if (at_cap || !isfinite(solver->point.residual))
            return NAMA_ITERATION_LIMIT;
        if (is_late)
            return NAMA_DEADLINE;
        solver->polishing_steps -= meets_tolerance(solver);
        if (method == NAMA_METHOD_FAST_AMA) {
            fast_ama_iteration(solver, *count);
        } else if (method == NAMA_METHOD_AMA) {
            find_ama_step(solver);
            take_ama_step(solver);
        } else if (!nama_iteration(solver, &diverges)) {
            return NAMA_DEADLINE;
        }
    }
}
