/* One period of the whole controller, with a measurement or without one. */
#include <math.h>

#include "estimating.h"
#include "problem/data.h"

/* The input, within its limits, that holds the plant at the request's reference. */
static void find_steady_input(exported_memory *memory, nama_request request, double *input)
{
    const int rows = EXPORTED_HORIZON + 1;
    nama_target target = {.state = memory->scratch};
    target.states = target.state + EXPORTED_STATES;
    target.offsets = target.states + rows * EXPORTED_STATES;
    target.inputs = target.offsets + rows * EXPORTED_STATES;
    target.output_gaps = target.inputs + rows * EXPORTED_INPUTS;
    request.steady_input = true;
    nama_find_target(memory->solver, &request, &target);
    copy(input, target.inputs, EXPORTED_INPUTS);
    clip_to_limits(memory, input);
}

/* Settles what acted on the plant before the first command. False if the measurement is of no use. */
static bool settle_initial_input(exported_memory *memory, const double *measurement,
                                 const double *signals)
{
    if (DESIGN.initial_input) {
        begin_from(memory, DESIGN.initial_input);
        return true;
    }
    double in_force[EXPORTED_INPUTS];
    nama_request request = {.state = exported_state_reference,
                            .signals = {signals, !!EXPORTED_SIGNALS}};
    if (DESIGN.measures_inputs) {
        request.output_reference = (nama_preview){measurement, 1};
        find_steady_input(memory, request, in_force);
        request.output_reference.count = 0;
        begin_from(memory, in_force);
    }
    if (!estimate_state(memory, measurement, signals, memory->result.disturbance))
        return false;
    memory->has_estimate = false;
    request.reference = (nama_preview){request.state = memory->state, 1};
    find_steady_input(memory, request, in_force);
    begin_from(memory, in_force);
    return all_finite(in_force, EXPORTED_INPUTS);
}

static bool are_plausible(exported_preview signals)
{
    int rows = min_int(signals.rows, DESIGN.delay_rows + EXPORTED_HORIZON + 1);
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < EXPORTED_SIGNALS; i++)
            if (fabs(signals.values[row * EXPORTED_SIGNALS + i]) > DESIGN.max_signal[i])
                return false;
    return true;
}

/* Gives the request its state and disturbance. False where finite numbers have overflowed. */
static bool find_start(exported_memory *memory, const double *measurement, exported_preview signals,
                       nama_request *request)
{
    if (!estimate_state(memory, measurement, signals.values, memory->result.disturbance))
        return false;
    if (DESIGN.disturbances)
        request->disturbance = memory->result.disturbance;
    copy(memory->signals, signals.values, EXPORTED_SIGNALS);
    predict_state(memory, signals, request->disturbance);
    return all_finite(request->state = memory->state, EXPORTED_STATES);
}

/* A measurement with no finite plan counts as missing, and tells nothing of the input in force. */
static int stand_in(exported_memory *memory, bool knew_input, double *input)
{
    memory->result.status = EXPORTED_OUT_OF_DOMAIN;
    memory->has_estimate = false;
    if (!knew_input) {
        begin_from(memory, exported_safe_input);
        memory->knows_input = !EXPORTED_SAFE_INPUT_HOLDS;
    }
    bool waits = exported_fall_back(memory, input) == EXPORTED_WAITING;
    return waits ? EXPORTED_WAITING : EXPORTED_OUT_OF_DOMAIN;
}

int exported_step(exported_memory *memory, const double *measurement, const exported_request *given,
                  double *input)
{
    nama_request request;
    if (!is_ready(memory))
        return refuse(memory, EXPORTED_NOT_READY, input);
    if (!input || !measurement || !all_finite(measurement, EXPORTED_MEASUREMENTS) ||
        !translate_request(&request, given, DESIGN.delay_rows) ||
        (request.disturbance && DESIGN.disturbances) || (given && !are_plausible(given->signals)))
        return refuse(memory, EXPORTED_INVALID, input);
    exported_preview signals =
        request.signals.count ? given->signals : (exported_preview){DESIGN.signals, 1};

    if (request.previous_input && memory->knows_input)
        memmove(memory->sent[0], request.previous_input, sizeof *memory->sent);
    else if (request.previous_input)
        begin_from(memory, request.previous_input);
    bool knew_input = memory->knows_input;
    if ((!knew_input && !settle_initial_input(memory, measurement, signals.values)) ||
        !find_start(memory, measurement, signals, &request) ||
        solve_from_memory(memory, &request) == EXPORTED_OUT_OF_DOMAIN)
        return stand_in(memory, knew_input, input);
    adopt_plan(memory, input);
    return memory->result.status;
}

int exported_stop(exported_memory *memory, double *input)
{
    if (!is_ready(memory) || !input)
        return refuse(memory, is_ready(memory) ? EXPORTED_INVALID : EXPORTED_NOT_READY, input);
    if (!memory->knows_input)
        return refuse(memory, EXPORTED_WAITING, input);
    forget_plant(memory);
    copy(input, EXPORTED_SAFE_INPUT_HOLDS ? memory->sent[0] : exported_safe_input, EXPORTED_INPUTS);
    clip_to_limits(memory, input);
    record_command(memory, input);
    return EXPORTED_SAFE;
}

/* The limits may have been updated since the plan was made. */
static void clip_to_rates(const exported_memory *memory, double *input)
{
    nama_array min = nama_read(memory->solver, NAMA_MIN, NAMA_ON_RATE);
    nama_array max = nama_read(memory->solver, NAMA_MAX, NAMA_ON_RATE);
    nama_array penalty = nama_read(memory->solver, NAMA_PENALTY, NAMA_ON_RATE);
    const double *last = memory->sent[0];
    for (int i = 0; i < EXPORTED_INPUTS; i++)
        if (isinf(entry_of(penalty, 0, i)))
            input[i] = clamp(input[i], last[i] + EXPORTED_PERIOD * entry_of(min, 0, i),
                             last[i] + EXPORTED_PERIOD * entry_of(max, 0, i));
}

int exported_fall_back(exported_memory *memory, double *input)
{
    if (!is_ready(memory) || !input || !memory->has_plan ||
        memory->missed_periods >= EXPORTED_TIMEOUT_PERIODS)
        return exported_stop(memory, input);
    advance_estimate(memory);
    int stage = min_int(++memory->missed_periods, EXPORTED_HORIZON - 1);
    copy(input, memory->plan[stage], EXPORTED_INPUTS);
    clip_to_rates(memory, input);
    clip_to_limits(memory, input);
    record_command(memory, input);
    return EXPORTED_ON_PLAN;
}
