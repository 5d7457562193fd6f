#include "lqr/sweeps.h"

#include <math.h>

#include "lqr/small_sweeps.h"

/* What a stage of a sweep costs beyond its arithmetic, in multiplications. */
#define SWEEP_STAGE_OVERHEAD 100

void sweeps_reserve(sweep_workspace *work, arena *space, const dimensions *n)
{
    RESERVE(space, work->gradient, (size_t)(n->horizon + 1) * n->nz);
    RESERVE(space, work->whitened, n->nu);
}

double sweep_cost(const dimensions *n)
{
    return 2.0 * n->horizon * (n->nx * (n->nz + n->nu) + SWEEP_STAGE_OVERHEAD);
}

INLINE void backward(const int nu, const int nx, const feedback_law law, const sweep_workspace work,
                     int last_stage, double *feedforward)
{
    const int nz = nu + nx, states = law.model->n.states, inputs = law.model->n.inputs;
    const double *dynamics = law.model->dynamics;
    const size_t step = law.model->dynamics_step;
    for (int stage = last_stage; stage >= 0; stage--) {
        const riccati_factor *factor = stage < law.own_stages ? law.own : law.base;
        size_t at = (size_t)stage * nu;
        double *g = work.gradient + (size_t)stage * nz;
        combine_rows(g, g, dynamics + stage * step, nz, g + nz + nu, states);
        combine_rows(g + nu, g + nu, factor->K + at * nx, nx, g, inputs);
        combine_rows(work.whitened, NULL, factor->V + at * nu, nu, g, inputs);
        for (int i = 0; i < nu; i += LANES)
            store(work.whitened + i, -load(work.whitened + i));
        combine_rows(feedforward + at, NULL, factor->V_t + at * nu, nu, work.whitened, inputs);
    }
}

void sweep_backward(const feedback_law *law, const sweep_workspace *work, int last_stage,
                    double *feedforward)
{
    const dimensions *n = &law->model->n;
    size_t swept = min_int(last_stage + 1, n->horizon);
    if (swept < (size_t)n->horizon)
        clear(feedforward + swept * n->nu, (n->horizon - swept) * n->nu);
    if (has_closed_loop(law))
        small_sweep_backward(law, work->gradient, swept - 1, feedforward);
    else
        BY_SIZE(*n, backward, *law, *work, swept - 1, feedforward);
    clear(work->gradient, (size_t)(last_stage + 1) * n->nz);
}

bool clip_round_off(const dimensions *n, const input_ranges *ranges, double *z)
{
    for (int stage = 0; stage < n->horizon; stage++, z += n->nz)
        if (!clip_input(n, ranges, stage, z))
            return false;
    return true;
}

INLINE void forward(const int nu, const int nx, const input_ranges *ranges, const feedback_law law,
                    const double *feedforward, stage_offsets offsets, int stages, double *z)
{
    const dimensions n = law.model->n;
    const double *dynamics_t = law.model->dynamics_t;
    const size_t step = law.model->dynamics_step;
    const int nz = nu + nx;
    for (int stage = 0; stage < stages; stage++, z += nz, dynamics_t += step) {
        const riccati_factor *factor = stage < law.own_stages ? law.own : law.base;
        const double *offset = offsets.values ? offsets.values + stage * offsets.step : NULL;
        size_t at = (size_t)stage * nu;
        double *next = z + nz + nu;
        combine_rows(z, feedforward + at, factor->K_t + at * nx, nu, z + nu, n.states);
        combine_rows(next, offset, dynamics_t + nu * nx, nx, z + nu, n.states);
        if (ranges)
            clip_input(&n, ranges, stage, z);
        combine_rows(next, next, dynamics_t, nx, z, n.inputs);
    }
}

void sweep_forward(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                   int stages, double *z)
{
    if (has_closed_loop(law))
        small_sweep_forward(law, feedforward, offsets, stages, z);
    else
        BY_SIZE(law->model->n, forward, NULL, *law, feedforward, offsets, stages, z);
}

void sweep_clipped(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                   const input_ranges *ranges, double *z)
{
    BY_SIZE(law->model->n, forward, ranges, *law, feedforward, offsets, law->model->n.horizon, z);
}
