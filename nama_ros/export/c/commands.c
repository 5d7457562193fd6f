#include "commands.h"

#include "algebra/denormals.h"
#include "problem/data.h"

_Static_assert((int)NAMA_DEADLINE == EXPORTED_OUT_OF_TIME &&
                   (int)NAMA_OUT_OF_DOMAIN == EXPORTED_OUT_OF_DOMAIN,
               "A solve's status is the kernel's.");

bool is_ready(const exported_memory *memory) { return memory && memory->self == memory; }

static bool translate_preview(nama_preview *preview, exported_preview given, int size, int skipped)
{
    if (given.rows == 0)
        return true;
    if (given.rows < 0 || !given.values || size == 0)
        return false;
    int first = min_int(skipped, given.rows - 1);
    preview->values = given.values + first * size;
    preview->count = min_int(given.rows - first, EXPORTED_HORIZON + 1);
    return all_finite(given.values, (size_t)(first + preview->count) * size);
}

bool translate_request(nama_request *request, const exported_request *given, int skipped)
{
    *request = (nama_request){0};
    if (!given)
        return true;
    request->steady_input = given->steady_input;
    request->previous_input = given->previous_input;
    request->disturbance = given->disturbance;
    return translate_preview(&request->reference, given->reference, EXPORTED_STATES, skipped) &&
           translate_preview(&request->input_reference, given->input_reference,
                             given->steady_input ? 0 : EXPORTED_INPUTS, skipped) &&
           translate_preview(&request->output_reference, given->output_reference, EXPORTED_OUTPUTS,
                             skipped) &&
           translate_preview(&request->signals, given->signals, EXPORTED_SIGNALS, skipped) &&
           (!given->previous_input || all_finite(given->previous_input, EXPORTED_INPUTS)) &&
           (!given->disturbance || all_finite(given->disturbance, EXPORTED_STATES));
}

void begin_from(exported_memory *memory, const double *in_force)
{
    for (int age = 0; age < EXPORTED_PAST_INPUTS; age++)
        memmove(memory->sent[age], in_force, sizeof memory->sent[age]);
    memory->knows_input = true;
}

void clip_to_limits(const exported_memory *memory, double *input)
{
    nama_array min = nama_read(memory->solver, NAMA_MIN, NAMA_ON_INPUT);
    nama_array max = nama_read(memory->solver, NAMA_MAX, NAMA_ON_INPUT);
    for (int i = 0; i < EXPORTED_INPUTS; i++)
        input[i] = clamp(input[i], entry_of(min, 0, i), entry_of(max, 0, i));
}

int refuse(const exported_memory *memory, int status, double *input)
{
    if (!input)
        return status;
    bool repeats = is_ready(memory) && memory->knows_input;
    copy(input, repeats ? memory->sent[0] : exported_safe_input, EXPORTED_INPUTS);
    if (is_ready(memory))
        clip_to_limits(memory, input);
    return status;
}

void record_command(exported_memory *memory, const double *input)
{
    memmove(memory->sent + 1, memory->sent, sizeof memory->sent - sizeof *memory->sent);
    copy(memory->sent[0], input, EXPORTED_INPUTS);
    memory->knows_input = true;
}

void forget_plant(exported_memory *memory)
{
    nama_reset(memory->solver);
    memory->has_plan = memory->has_estimate = false;
}

int solve_from_memory(exported_memory *memory, nama_request *request)
{
    exported_result *result = &memory->result;
    if (request->previous_input)
        memmove(memory->sent[0], request->previous_input, sizeof *memory->sent);
    request->previous_input = memory->sent[0];
    unsigned mode = flush_denormals();
    nama_result found =
        nama_solve(memory->solver, request, (double *)&result->inputs, (double *)&result->states);
    restore_denormals(mode);
    for (int i = 0; i < EXPORTED_STATES; i++)
        result->disturbance[i] = request->disturbance ? request->disturbance[i] : 0;
    result->status = found.status;
    result->iterations = found.iterations;
    result->linearisations = found.linearisations;
    result->cost = found.cost;
    result->residual = found.residual;
    result->solve_time = found.solve_time;
    return result->status;
}

void adopt_plan(exported_memory *memory, double *input)
{
    memcpy(memory->plan, memory->result.inputs, sizeof memory->plan);
    memory->has_plan = true;
    memory->missed_periods = 0;
    copy(input, memory->plan[0], EXPORTED_INPUTS);
    record_command(memory, input);
}
