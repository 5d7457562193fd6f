#include "lqr/sweeps.h"

#include <math.h>

#include "lqr/small_sweeps.h"

#define CLIPPED_ROUND_OFF 1e-11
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

bool clip_round_off(const dimensions *sizes, const input_ranges *ranges, double *trajectory)
{
    const dimensions n = *sizes;
    for (int i = 0; i < n.inputs; i += LANES) {
        const double *range = ranges->value + i, *change = ranges->change + i;
        mask is_input = ~lanes_after(i, n.inputs - 1);
        double *z = trajectory + i;
        for (size_t at = 0; at < (size_t)n.horizon * 2 * n.inputs; at += 2 * n.inputs, z += n.nz) {
            vec planned = load(z), u = planned;
            if (n.states > n.plant_states) {
                vec previous = load(z + n.nu + n.plant_states);
                u = vclamp(u, previous + load(change + at), previous + load(change + at + n.inputs));
            }
            u = only_where(is_input, vclamp(u, load(range + at), load(range + at + n.inputs)));
            if (lanes_of((mask)(vabs(u - planned) <= CLIPPED_ROUND_OFF * vabs(u))) != ALL_LANES)
                return false;
            store(z, u);
        }
    }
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
