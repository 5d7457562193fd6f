#include "lqr/small_sweeps.h"

/* Calls a function for a small plant, with its sizes as constants. */
#define BY_SMALL_INPUTS(n, function, ...)                                                            \
    (KNOWN(INPUTS, (n).inputs) == 1   ? BY_SMALL_SIZE(n, function, 1, __VA_ARGS__)                   \
     : KNOWN(INPUTS, (n).inputs) == 2 ? BY_SMALL_SIZE(n, function, 2, __VA_ARGS__)                   \
                                      : BY_SMALL_SIZE(n, function, 4, __VA_ARGS__))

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

INLINE void backward(const int nu, const int nx, const int inputs, const feedback_law *law,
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

INLINE void forward(const int nu, const int nx, const int inputs, const feedback_law *law,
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

void small_sweep_backward(const feedback_law *law, double *gradient, int last_stage,
                          double *feedforward)
{
    BY_SMALL_INPUTS(law->model->n, backward, law, gradient, last_stage, feedforward);
}

void small_sweep_forward(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                         int stages, double *z)
{
    BY_SMALL_INPUTS(law->model->n, forward, law, feedforward, offsets, stages, z);
}
