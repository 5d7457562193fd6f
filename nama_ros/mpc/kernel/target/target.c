#include "target/target.h"

void target_reserve(stage_target *target, arena *space, const dimensions *n)
{
    size_t rows = n->horizon + 1;
    RESERVE(space, target->reference, rows * n->nz);
    RESERVE(space, target->offsets, rows * n->nx);
    RESERVE(space, target->output_gaps, rows * n->outputs);
}

void target_finder_reserve(target_finder *finder, arena *space, const dimensions *n)
{
    angles_reserve(&finder->turns, space, n);
    equilibria_reserve(&finder->rest, space, n);
    RESERVE(space, finder->output_rows, (size_t)(n->horizon + 1) * n->outputs);
    RESERVE(space, finder->output_error, n->outputs);
    RESERVE_EACH(space, n->nx, &finder->drift, &finder->push);
}

/* A request with the data's values in place of those that it leaves out. */
static nama_request completed(nama_request request, const problem_data *data)
{
    nama_array outputs = field_of(data, NAMA_OUTPUT_REFERENCE);
    nama_array inputs = field_of(data, NAMA_INPUT_REFERENCE);
    if (!request.reference.count && !request.output_reference.count && outputs.length)
        request.output_reference = (nama_preview){outputs.values, 1};
    if (!request.reference.count)
        request.reference = (nama_preview){field_of(data, NAMA_STATE_REFERENCE).values, 1};
    if (!request.input_reference.count && !request.steady_input) {
        request.steady_input = !inputs.length;
        request.input_reference = (nama_preview){inputs.values, inputs.length > 0};
    }
    if (!request.signals.count)
        request.signals = (nama_preview){field_of(data, NAMA_SIGNALS).values, 1};
    return request;
}

static void add_signals(double *offset, const double *signals, const problem_data *data,
                        const dimensions *n)
{
    const double *E = field_of(data, NAMA_MODEL_E).values;
    for (int i = 0; i < n->plant_states && n->signals; i++)
        for (int j = 0; j < n->signals; j++)
            offset[i] += E[i * n->signals + j] * signals[j];
}

static void find_offsets(stage_target *target, const nama_request *request, const problem_data *data,
                         const dimensions *n)
{
    nama_array c = field_of(data, NAMA_MODEL_OFFSET);
    target->offset_count = c.stages > 1 || request->signals.count > 1 ? n->horizon : 1;
    for (int stage = 0; stage < target->offset_count; stage++) {
        double *offset = target->offsets + (size_t)stage * n->nx;
        for (int i = 0; i < n->plant_states; i++)
            offset[i] = entry_of(c, stage, i) + (request->disturbance ? request->disturbance[i] : 0);
        add_signals(offset, row_of(request->signals, stage, n->signals), data, n);
    }
    target->has_offset = target->offset_count > 1 || !all_zero(target->offsets, n->plant_states);
}

static void copy_references(const stage_target *target, double *output_rows,
                            const nama_request *request, const dimensions n)
{
    for (int k = 0; k < target->count; k++) {
        double *z = target->reference + (size_t)k * n.nz;
        if (request->steady_input)
            clear(z, n.nu);
        else
            copy_few(z, row_of(request->input_reference, k, n.inputs), n.inputs);
        copy_few(z + n.nu, row_of(request->reference, k, n.plant_states), n.plant_states);
        if (request->output_reference.count)
            copy_few(output_rows + (size_t)k * n.outputs,
                     row_of(request->output_reference, k, n.outputs), n.outputs);
    }
}

/* An output that is one angle gives that angle's reference. `outputs` is how many have rows. */
static void place_angles(const stage_target *target, double *state, const target_finder *finder,
                         const stage_model *model, int outputs)
{
    const dimensions n = model->n;
    const angle_turns *turns = &finder->turns;
    for (int k = 0; k < turns->count; k++) {
        const angle *a = turns->angles + k;
        angle_series states = {target->reference + n.nu + a->state, target->count, n.nz, 1};
        place_with_references(a, state + a->state, states);
    }
    for (int j = 0; j < outputs; j++) {
        output_wrap wrap = turns->outputs[j];
        angle_series series = {finder->output_rows + j, target->count, n.outputs, wrap.factor};
        if (wrap.angle >= 0)
            place_with_references(turns->angles + wrap.angle, state + turns->angles[wrap.angle].state,
                                  series);
    }
    for (int j = 0; j < outputs; j++) {
        output_wrap wrap = turns->outputs[j];
        angle_series series = {finder->output_rows + j, target->count, n.outputs, 1};
        if (wrap.angle < 0 && wrap.period > 0)
            unwrap_series(series, wrap.period, dot(model->outputs + j * n.nz + n.nu, state, n.nx));
    }
}

/* drift = minus that of z, under the last stage's model, without the disturbance. */
static void find_drift(double *drift, const double *z, const double *signals,
                       const stage_model *model, const problem_data *data)
{
    const dimensions *n = &model->n;
    combine_rows(drift, NULL, model->dynamics_t + (n->horizon - 1) * model->dynamics_step, n->nx, z,
                 n->nu + n->plant_states);
    add_signals(drift, signals, data, n);
    for (int i = 0; i < n->plant_states; i++)
        drift[i] =
            z[n->nu + i] - drift[i] - entry_of(field_of(data, NAMA_MODEL_OFFSET), n->horizon - 1, i);
}

static void find_output_error(double *error, const double *wanted, const double *z,
                              const stage_model *model)
{
    for (int j = 0; j < model->n.outputs; j++)
        error[j] = wanted[j] - dot(model->outputs + j * model->n.nz, z, model->n.nz);
}

static bool states_stay(const stage_target *target, const dimensions *n)
{
    for (int k = 1; k < target->count; k++)
        for (int i = n->nu; i < n->nu + n->plant_states; i++)
            if (target->reference[(size_t)k * n->nz + i] != target->reference[i])
                return false;
    return true;
}

target_demand target_read(stage_target *target, double *state, target_finder *finder,
                          const nama_request *given, const stage_model *model,
                          const problem_data *data)
{
    const dimensions *n = &model->n;
    nama_request request = completed(*given, data);
    bool by_outputs = request.output_reference.count, is_pushed = request.disturbance;
    bool settles = by_outputs || request.steady_input || is_pushed;
    int rows = max_int(max_int(request.reference.count, request.input_reference.count),
                       max_int(request.output_reference.count, settles ? request.signals.count : 1));
    target->count = target->gap_count = min_int(rows, n->horizon + 1);
    target->has_output_gaps = by_outputs && model->feeds_through;
    find_offsets(target, &request, data, n);
    copy_references(target, finder->output_rows, &request, *n);
    if (finder->turns.count)
        place_angles(target, state, finder, model, by_outputs ? n->outputs : 0);
    for (int i = 0; settles && i < n->plant_states; i++)
        finder->push[i] = is_pushed ? -request.disturbance[i] : 0;
    /* A moving reference is no equilibrium, and only the disturbance may bend its states. */
    bool by_states = !by_outputs && is_pushed && states_stay(target, n);
    return (target_demand){request, settles, by_outputs, by_states};
}

void target_settle(double *z, target_finder *finder, const target_demand *demand,
                   const stage_model *model, const problem_data *data)
{
    const dimensions n = model->n;
    equilibria *rest = &finder->rest;
    bool moves_states = demand->by_outputs || demand->by_states;
    const double *gain;
    if (moves_states)
        add_scaled(finder->drift, finder->drift, 1, finder->push, n.nx);
    if (demand->by_outputs) {
        gain = equilibrium_gain(rest, GAIN_OF_OUTPUTS, model, data);
        combine_rows(z, z, gain, n.nz, finder->output_error, n.outputs);
        gain += n.outputs * n.nz;
    } else {
        gain = equilibrium_gain(rest, moves_states ? GAIN_OF_DRIFT : GAIN_OF_INPUT, model, data);
    }
    combine_strided(z, z, gain, n.nz, moves_states ? n.nz : n.nu, finder->drift, n.plant_states);
    if (demand->request.disturbance && !moves_states)
        combine_rows(z, z, equilibrium_gain(rest, GAIN_OF_DRIFT, model, data), n.nz, finder->push,
                     n.plant_states);
    /* An overflow reaches the padding too, which no later target would write again. */
    if (!isfinite(z[n.nu - 1] + z[n.nz - 1])) {
        clear(z + n.inputs, n.nu - n.inputs);
        clear(z + n.nu + n.plant_states, n.nx - n.plant_states);
    }
}

void target_finish(stage_target *target, const target_finder *finder, const target_demand *demand,
                   const stage_model *model)
{
    const dimensions *n = &model->n;
    const nama_request *request = &demand->request;
    for (int k = 0; k < target->count; k++) {
        double *z = target->reference + (size_t)k * n->nz;
        if (demand->by_outputs && !request->steady_input && !request->disturbance)
            copy_few(z, row_of(request->input_reference, k, n->inputs), n->inputs);
        if (target->has_output_gaps)
            find_output_error(target->output_gaps + (size_t)k * n->outputs,
                              finder->output_rows + (size_t)k * n->outputs, z, model);
        /* The same reference for the previous input makes R_delta weigh the bare change. */
        if (n->states > n->plant_states)
            copy_few(z + n->nu + n->plant_states, z, n->inputs);
    }
}

target_demand target_find(stage_target *target, double *state, target_finder *finder,
                          const nama_request *request, const stage_model *model,
                          const problem_data *data)
{
    const dimensions *n = &model->n;
    target_demand demand = target_read(target, state, finder, request, model, data);
    for (int k = 0; demand.settles && k < target->count; k++) {
        double *z = target->reference + (size_t)k * n->nz;
        find_drift(finder->drift, z, row_of(demand.request.signals, k, n->signals), model, data);
        if (demand.by_outputs)
            find_output_error(finder->output_error, finder->output_rows + (size_t)k * n->outputs, z,
                              model);
        target_settle(z, finder, &demand, model, data);
    }
    target_finish(target, finder, &demand, model);
    return demand;
}

INLINE bool same_values(const double *a, const double *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i])
            return false;
    return true;
}

bool targets_are_equal(const stage_target *a, const stage_target *b, const dimensions *n)
{
    return a->count == b->count && a->offset_count == b->offset_count && !a->has_output_gaps &&
           !b->has_output_gaps && same_values(a->reference, b->reference, (size_t)a->count * n->nz) &&
           same_values(a->offsets, b->offsets, (size_t)a->offset_count * n->nx);
}
