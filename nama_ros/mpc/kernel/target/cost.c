#include "target/cost.h"

#include <math.h>

/* A larger plant's gain would add more to its set-up than its solves would notice. */
#define MOST_GAIN_ROWS 16

void cost_reserve(tracking_cost *cost, arena *space, const dimensions *n, bool may_keep_gain)
{
    RESERVE(space, cost->feedforward, (size_t)n->horizon * n->nu);
    RESERVE(space, cost->gap_slopes, n->outputs ? (size_t)n->horizon * n->nz : 0);
    RESERVE_EACH(space, n->nz, &cost->error, &cost->weighted);
    if (may_keep_gain && n->nz <= MOST_GAIN_ROWS)
        RESERVE(space, cost->gain, (size_t)(n->nz + n->plant_states) * n->horizon * n->nu);
}

void cost_derive_gaps(tracking_cost *cost, const stage_target *target, const stage_model *model,
                      const problem_data *data)
{
    const dimensions n = model->n;
    cost->gap_cost = 0;
    for (int stage = 0; stage < n.horizon; stage++) {
        const double *gap =
            target->output_gaps + (size_t)min_int(stage, target->gap_count - 1) * n.outputs;
        if (stage == 0 || model->weight_step)
            model_weigh_outputs(model, data, stage);
        combine_rows(cost->gap_slopes + (size_t)stage * n.nz, NULL, model->weighted_outputs, n.nz,
                     gap, n.outputs);
        for (int i = 0; i < n.outputs * n.outputs; i++)
            cost->gap_cost += gap[i / n.outputs] * model->output_weight[i] * gap[i % n.outputs] / 2;
    }
}

/* weighted = a stage's weight times z. */
INLINE void weigh_stage(const int nu, const int nx, const stage_model *model, int stage,
                        const double *z, double *weighted)
{
    const int nz = nu + nx;
    if (model->is_diagonal) {
        for (int i = 0; i < nz; i += LANES)
            store(weighted + i, load(z + i) * load(model->weight_diagonal + i));
        return;
    }
    const double *weight = weight_at(model, stage);
    combine_rows(weighted, NULL, weight, nz, z, model->n.inputs);
    combine_rows(weighted, weighted, weight + nu * nz, nz, z + nu, model->n.states);
}

/* The gradient of the cost at a zero trajectory, with the offsets' share of the cost-to-go. */
INLINE void find_gradient(const int nu, const int nx, const tracking_cost *cost,
                          const stage_target *target, const feedback_law *law, double *gradient)
{
    const stage_model *model = law->model;
    const int nz = nu + nx, horizon = model->n.horizon, states = model->n.states;
    const int distinct = model->weight_step ? horizon : target->count;
    double *weighted = cost->weighted, *g = gradient;
    for (int stage = 0; stage < horizon; stage++, g += nz) {
        if (stage < distinct)
            weigh_stage(nu, nx, model, stage, reference_at(target, stage, nz), weighted);
        for (int i = 0; i < nz; i += LANES)
            store(g + i, -load(weighted + i));
    }
    combine_rows(weighted, NULL, model->terminal_weight, nx, reference_at(target, horizon, nz) + nu,
                 states);
    add_scaled(g + nu, g + nu, -1, weighted, nx);
    stage_offsets offsets = offsets_of(target, &model->n);
    for (size_t stage = 1; offsets.values && stage <= (size_t)horizon; stage++) {
        double *on_state = gradient + stage * nz + nu;
        combine_rows(on_state, on_state, law->base->P + stage * nx * nx, nx,
                     offsets.values + (stage - 1) * offsets.step, model->n.plant_states);
    }
}

void cost_derive_gain(tracking_cost *cost, const feedback_law *law, const sweep_workspace *sweep)
{
    const dimensions *n = &law->model->n;
    cost->has_gain = cost->gain != NULL;
    for (int k = 0; cost->has_gain && k < n->nz + n->plant_states; k++) {
        double unit[2 * MOST_GAIN_ROWS] = {0};
        unit[k] = 1;
        stage_target target = {.count = 1,
                               .offset_count = 1,
                               .reference = unit,
                               .offsets = unit + n->nz,
                               .has_offset = k >= n->nz};
        find_gradient(n->nu, n->nx, cost, &target, law, sweep->gradient);
        sweep_backward(law, sweep, n->horizon, cost->gain + (size_t)k * n->horizon * n->nu);
    }
}

static void apply_gain(const tracking_cost *cost, const stage_target *target, const dimensions *n)
{
    int size = n->horizon * n->nu;
    double *out = cost->feedforward;
    combine_rows(out, NULL, cost->gain, size, target->reference, n->nu + n->states);
    if (target->has_offset)
        combine_rows(out, out, cost->gain + (size_t)n->nz * size, size, target->offsets,
                     n->plant_states);
}

void cost_derive(tracking_cost *cost, const stage_target *target, const feedback_law *law,
                 const sweep_workspace *sweep, const problem_data *data)
{
    const dimensions *n = &law->model->n;
    if (cost->has_gain && target->count == 1 && target->offset_count == 1 &&
        !target->has_output_gaps) {
        apply_gain(cost, target, n);
        return;
    }
    BY_SIZE(*n, find_gradient, cost, target, law, sweep->gradient);
    if (target->has_output_gaps) {
        cost_derive_gaps(cost, target, law->model, data);
        add_scaled(sweep->gradient, sweep->gradient, -1, cost->gap_slopes, n->horizon * n->nz);
    }
    const double *curvature = law->model->curvature, *at = law->model->linearised_at;
    for (int i = 0; curvature && i < (n->horizon + 1) * n->nz; i += LANES)
        store(sweep->gradient + i, load(sweep->gradient + i) - load(curvature + i) * load(at + i));
    sweep_backward(law, sweep, n->horizon, cost->feedforward);
}

/* Lanes that sum to e' W e, from the blocks of W on and above its diagonal. */
INLINE vec weighted_square(const int size, const double *W, const double *e)
{
    vec sum = {0};
    UNROLLED_FOR (int i = 0; i < size; i += LANES) {
        vec above = {0}, on = {0};
        UNROLLED_FOR (int k = 0; k < i; k++)
            above += e[k] * load(W + k * size + i);
        UNROLLED_FOR (int k = i; k < i + LANES; k++)
            on += e[k] * load(W + k * size + i);
        sum += (2 * above + on) * load(e + i);
    }
    return sum;
}

INLINE void sum_stage_costs(const int nu, const int nx, const tracking_cost *cost,
                            const stage_target *target, const stage_model *model, const double *z,
                            double *twice)
{
    const int nz = nu + nx, previous = nu + model->n.plant_states;
    vec sum = {0};
    for (int stage = 0; stage < model->n.horizon; stage++, z += nz) {
        const double *reference = reference_at(target, stage, nz);
        vec part = {0};
        if (model->is_nearly_diagonal) {
            UNROLLED_FOR (int i = 0; i < nz; i += LANES) {
                vec error = load(z + i) - load(reference + i);
                part += error * error * load(model->weight_diagonal + i);
            }
            for (int i = 0; i < nu && !model->is_diagonal; i += LANES) {
                vec coupling = load(model->coupling + i), error = load(z + i) - load(reference + i);
                vec earlier = load(z + previous + i) - load(reference + previous + i);
                part += only_where((mask)(coupling != 0), 2 * coupling * error * earlier);
            }
        } else {
            add_scaled(cost->error, z, -1, reference, nz);
            part = weighted_square(nz, weight_at(model, stage), cost->error);
        }
        for (int i = 0; i < nz && target->has_output_gaps; i += LANES)
            part -= 2 * (load(z + i) - load(reference + i)) *
                    load(cost->gap_slopes + (size_t)stage * nz + i);
        sum += part;
    }
    add_scaled(cost->error, z + nu, -1, reference_at(target, model->n.horizon, nz) + nu, nx);
    combine_rows(cost->weighted, NULL, model->terminal_weight, nx, cost->error, model->n.states);
    *twice = sum_of(sum) + dot(cost->error, cost->weighted, nx);
}

double cost_of(const tracking_cost *cost, const stage_target *target, const stage_model *model,
               const double *z)
{
    double twice;
    BY_SIZE(model->n, sum_stage_costs, cost, target, model, z, &twice);
    return twice / 2 + (target->has_output_gaps ? cost->gap_cost : 0);
}

void place_terminal_set(row_limits *limits, const row_matrix *rows, const stage_target *target,
                        nama_array reach)
{
    int index = limits->layout.terminal_ball;
    ball b = limits->layout.balls[index];
    const double *last = target->reference + (size_t)(target->count - 1) * rows->nz;
    FOR_ROWS_OF (b)
        limits->center[row] = row_times(rows, row, last) * rows->scale[row];
    if (!reach.length)
        return;
    double radius = INFINITY;
    for (int row = 0; row < limits->layout.boxes; row++) {
        if (reach.values[row] == 0)
            continue;
        double value = row_times(rows, row, last), unit = rows->unit[row];
        double margin = smaller(limits->upper[row] * unit - value, value - limits->lower[row] * unit);
        radius = smaller(radius, margin / reach.values[row]);
    }
    limits->radius[index] = larger(radius, 0) * rows->scale[b.start];
}
