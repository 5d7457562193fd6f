#include "lqr/sweeps.h"

#include <math.h>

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

/* out = base + the sum of weights[k] times row k of a square matrix, in two chains of additions. */
INLINE void combine_square(const int size, double *out, const vec *base, const double *rows,
                           const double *weights)
{
    vec even[8 / LANES], odd[8 / LANES];
    UNROLLED_FOR (int v = 0; v < size / LANES; v++) {
        even[v] = base[v] + weights[0] * load(rows + v * LANES);
        odd[v] = weights[1] * load(rows + size + v * LANES);
        UNROLLED_FOR (int k = 2; k < size; k += 2) {
            even[v] += weights[k] * load(rows + k * size + v * LANES);
            odd[v] += weights[k + 1] * load(rows + (k + 1) * size + v * LANES);
        }
    }
    UNROLLED_FOR (int v = 0; v < size / LANES; v++)
        store(out + v * LANES, even[v] + odd[v]);
}

INLINE void load_all(vec *to, const double *from, const int width)
{
    UNROLLED_FOR (int v = 0; v < width / LANES; v++)
        to[v] = load(from + v * LANES);
}

INLINE void store_all(double *to, const vec *from, const int width)
{
    UNROLLED_FOR (int v = 0; v < width / LANES; v++)
        store(to + v * LANES, from[v]);
}

/* sum += weights[k] times row k, for sizes that the compiler knows. */
INLINE void accumulate(vec *sum, const int width, const double *rows, const int stride,
                       const double *weights, const int count)
{
    UNROLLED_FOR (int k = 0; k < count; k++)
        UNROLLED_FOR (int v = 0; v < width / LANES; v++)
            sum[v] += weights[k] * load(rows + k * stride + v * LANES);
}

INLINE void backward_closed(const int nu, const int nx, const int inputs, const feedback_law *law,
                            double *gradient, int last_stage, double *feedforward)
{
    const int nz = nu + nx;
    const riccati_factor factor = *law->base;
    const double *dynamics = law->model->dynamics;
    const size_t step = law->model->dynamics_step;
    for (ptrdiff_t stage = last_stage; stage >= 0; stage--) {
        double *g = gradient + stage * nz;
        const double *costate = g + nz + nu;
        vec on_state[8 / LANES], on_input[PAD / LANES], input[PAD / LANES] = {{0}};
        load_all(on_state, g + nu, nx);
        load_all(on_input, g, nu);
        accumulate(on_state, nx, factor.K + stage * nu * nx, nx, g, inputs);
        accumulate(on_input, nu, dynamics + stage * step, nz, costate, nx);
        combine_square(nx, g + nu, on_state, factor.closed_loop + stage * nx * nx, costate);
        store_all(g, on_input, nu);
        double whitened[PAD];
        UNROLLED_FOR (int j = 0; j < inputs; j++) {
            whitened[j] = 0;
            UNROLLED_FOR (int k = 0; k <= j; k++)
                whitened[j] -= g[k] * factor.V[(stage * nu + k) * nu + j];
        }
        accumulate(input, nu, factor.V_t + stage * nu * nu, nu, whitened, inputs);
        store_all(feedforward + stage * nu, input, nu);
    }
}

/* Calls a function for a small plant, with its sizes as constants. */
#define BY_SMALL_INPUTS(n, function, ...)                                                            \
    ((n).inputs == 1   ? BY_SMALL_SIZE(n, function, 1, __VA_ARGS__)                                  \
     : (n).inputs == 2 ? BY_SMALL_SIZE(n, function, 2, __VA_ARGS__)                                  \
                       : BY_SMALL_SIZE(n, function, 4, __VA_ARGS__))

INLINE bool has_closed_loop(const feedback_law *law)
{
    return law->base->closed_loop && law->own_stages == 0;
}

void sweep_backward(const feedback_law *law, const sweep_workspace *work, int last_stage,
                    double *feedforward)
{
    const dimensions *n = &law->model->n;
    size_t swept = min_int(last_stage + 1, n->horizon);
    if (swept < (size_t)n->horizon)
        clear(feedforward + swept * n->nu, (n->horizon - swept) * n->nu);
    if (has_closed_loop(law))
        BY_SMALL_INPUTS(*n, backward_closed, law, work->gradient, swept - 1, feedforward);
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

INLINE void forward_closed(const int nu, const int nx, const int inputs, const feedback_law *law,
                           const double *feedforward, stage_offsets offsets, int stages, double *z)
{
    const int nz = nu + nx;
    const riccati_factor factor = *law->base;
    const double *dynamics_t = law->model->dynamics_t;
    const size_t step = law->model->dynamics_step;
    for (ptrdiff_t stage = 0; stage < stages; stage++, z += nz, feedforward += nu) {
        vec pushed[8 / LANES] = {{0}}, input[PAD / LANES];
        if (offsets.values)
            load_all(pushed, offsets.values + stage * offsets.step, nx);
        load_all(input, feedforward, nu);
        accumulate(pushed, nx, dynamics_t + stage * step, nx, feedforward, inputs);
        accumulate(input, nu, factor.K_t + stage * nx * nu, nu, z + nu, nx);
        combine_square(nx, z + nz + nu, pushed, factor.closed_loop_t + stage * nx * nx, z + nu);
        store_all(z, input, nu);
    }
}

void sweep_forward(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                   int stages, double *z)
{
    if (has_closed_loop(law))
        BY_SMALL_INPUTS(law->model->n, forward_closed, law, feedforward, offsets, stages, z);
    else
        BY_SIZE(law->model->n, forward, NULL, *law, feedforward, offsets, stages, z);
}

void sweep_clipped(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                   const input_ranges *ranges, double *z)
{
    BY_SIZE(law->model->n, forward, ranges, *law, feedforward, offsets, law->model->n.horizon, z);
}
