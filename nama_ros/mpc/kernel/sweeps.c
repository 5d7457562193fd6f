/* The x-update: one sweep backward and one forward through a Riccati factor. */
#include "solver.h"

#define ROUND_OFF 1e-11

INLINE void backward(const int nu, const int nx, nama_solver *solver, const riccati_factor *own,
                     int own_stages, int last_stage, double *feedforward)
{
    const stage_model model = solver->model;
    const int nz = nu + nx;
    double *half = solver->stage_vectors;
    for (int stage = min_int(last_stage, model.horizon - 1); stage >= 0; stage--) {
        const riccati_factor *factor = stage < own_stages ? own : &solver->base;
        size_t at = (size_t)stage * nu;
        double *g = solver->gradient + (size_t)stage * nz;
        combine_rows(g, g, model.dynamics + stage * model.dynamics_step, nz, g + nz + nu,
                     model.states);
        combine_rows(g + nu, g + nu, factor->K + at * nx, nx, g, model.inputs);
        combine_rows(half, NULL, factor->V + at * nu, nu, g, model.inputs);
        for (int i = 0; i < nu; i += LANES)
            store(half + i, -load(half + i));
        combine_rows(feedforward + at, feedforward + at, factor->V_t + at * nu, nu, half,
                     model.inputs);
    }
}

/* Adds the response to solver->gradient, which is zero after `last_stage`, and zeroes the gradient.
 */
void sweep_backward(nama_solver *solver, const riccati_factor *own, int own_stages, int last_stage,
                    double *feedforward)
{
    BY_SIZE(&solver->model, backward, solver, own, own_stages, last_stage, feedforward);
    clear(solver->gradient, (size_t)(last_stage + 1) * solver->model.nz);
}

/* Returns whether no input moved by more than round-off. */
INLINE bool clip_input(const stage_model *model, int stage, double *z)
{
    bool unmoved = true;
    int inputs = model->inputs;
    const double *range = model->input_range + (size_t)stage * 2 * inputs;
    const double *change = model->change_range + (size_t)stage * 2 * inputs;
    const double *previous = z + model->nu + model->plant_states;
    for (int i = 0; i < inputs; i++) {
        double u = isfinite(z[i]) ? z[i] : 0;
        if (model->states > model->plant_states && isfinite(previous[i]))
            u = clamp(u, previous[i] + change[i], previous[i] + change[inputs + i]);
        u = clamp(u, range[i], range[inputs + i]);
        unmoved &= fabs(u - z[i]) <= ROUND_OFF * fabs(u);
        z[i] = u;
    }
    return unmoved;
}

/* Clips a trajectory's inputs. False if its states no longer follow from them. */
bool clip_round_off(const stage_model *model, double *z)
{
    for (int stage = 0; stage < model->horizon; stage++, z += model->nz)
        if (!clip_input(model, stage, z))
            return false;
    return true;
}

INLINE void forward(const int nu, const int nx, const bool clipped, const nama_solver *solver,
                    const riccati_factor *own, int own_stages, const double *feedforward,
                    const double *offset, int stages, double *z)
{
    const stage_model model = solver->model;
    const int nz = nu + nx;
    for (int stage = 0; stage < stages; stage++, z += nz) {
        const riccati_factor *factor = stage < own_stages ? own : &solver->base;
        const double *dynamics_t = model.dynamics_t + stage * model.dynamics_step;
        size_t at = (size_t)stage * nu;
        double *next = z + nz + nu;
        combine_rows(z, feedforward + at, factor->K_t + at * nx, nu, z + nu, model.states);
        combine_rows(next, offset ? offset + stage * model.offset_step : NULL, dynamics_t + nu * nx,
                     nx, z + nu, model.states);
        if (clipped)
            clip_input(&model, stage, z);
        combine_rows(next, next, dynamics_t, nx, z, model.inputs);
    }
}

/* Fills in z from its first state, for `stages` stages. A NULL offset is zero. */
void sweep_forward(const nama_solver *solver, const riccati_factor *own, int own_stages,
                   const double *feedforward, const double *offset, int stages, double *z)
{
    BY_SIZE(&solver->model, forward, false, solver, own, own_stages, feedforward, offset, stages, z);
}

/* The same, with every input made finite and kept within the rate limits and the input limits. */
void sweep_clipped(const nama_solver *solver, const double *feedforward, double *z)
{
    BY_SIZE(&solver->model, forward, true, solver, NULL, 0, feedforward, solver->offset,
            solver->model.horizon, z);
}
