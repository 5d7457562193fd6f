/* Setting up, and solving from a known state. */
#include <math.h>

#include "algebra/denormals.h"
#include "estimators.h"

static double stopped_clock(void) { return 0; }

static nama_settings settings_for(double (*now)(void), double deadline)
{
    nama_settings settings = DESIGN.settings;
    settings.clock = now ? now : stopped_clock;
    settings.deadline = now ? deadline : INFINITY;
    return settings;
}

int exported_init(exported_memory *memory, double (*now)(void))
{
    if (!memory)
        return EXPORTED_NOT_READY;
    memset(memory, 0, offsetof(exported_memory, block));
    size_t model_bytes = DESIGN.model ? nama_model_size(DESIGN.model) : 0;
    if (nama_size(&DESIGN.shape) + model_bytes > sizeof memory->block)
        return EXPORTED_NOT_READY;
    nama_settings settings = settings_for(memory->clock = now, EXPORTED_DEADLINE);
    unsigned mode = flush_denormals();
    memory->solver = nama_create(memory->block, &DESIGN.shape, &settings);
    if (nama_update(memory->solver, DESIGN.data, DESIGN.data_count) == NAMA_ACCEPTED) {
        nama_prepare(memory->solver);
        create_model(memory);
        memory->self = memory;
    }
    restore_denormals(mode);
    return exported_reset(memory, NULL);
}

int exported_set_deadline(exported_memory *memory, double seconds)
{
    if (!is_ready(memory))
        return EXPORTED_NOT_READY;
    if (!(seconds > 0) || (!memory->clock && seconds < INFINITY))
        return EXPORTED_INVALID;
    nama_settings settings = settings_for(memory->clock, seconds);
    nama_set_settings(memory->solver, &settings);
    return EXPORTED_OK;
}

int exported_reset(exported_memory *memory, const double *in_force)
{
    static const double NO_INPUT[EXPORTED_INPUTS];
    if (!is_ready(memory))
        return EXPORTED_NOT_READY;
    if (in_force && !all_finite(in_force, EXPORTED_INPUTS))
        return EXPORTED_INVALID;
    forget_plant(memory);
    begin_from(memory, in_force ? in_force : NO_INPUT);
    memory->knows_input = in_force != NULL;
    memory->result.status = EXPORTED_WAITING;
    return EXPORTED_OK;
}

int exported_solve_request(exported_memory *memory, const double *state,
                           const exported_request *given, double *input)
{
    nama_request request;
    if (!is_ready(memory))
        return refuse(memory, EXPORTED_NOT_READY, input);
    if (!input || !state || !all_finite(state, EXPORTED_STATES) ||
        !translate_request(&request, given, 0))
        return refuse(memory, EXPORTED_INVALID, input);
    request.state = state;
    memory->has_estimate = false; /* the observer has missed this period */
    int status = solve_from_memory(memory, &request);
    adopt_plan(memory, input);
    return status;
}

int exported_solve(exported_memory *memory, const double *state, const double *reference,
                   double *input)
{
    exported_request request = {.reference = {reference, reference != NULL}};
    return exported_solve_request(memory, state, &request, input);
}

const exported_result *exported_last_result(const exported_memory *memory) { return &memory->result; }

const char *exported_status_name(int status)
{
    static const char *const NAMES[] = {
        "not_ready",  "needs_export",  "invalid", "solved", "deadline", "iteration_limit",
        "infeasible", "out_of_domain", "on_plan", "safe",   "waiting"};
    bool is_known = status >= EXPORTED_NOT_READY && status <= EXPORTED_WAITING;
    return is_known ? NAMES[status - EXPORTED_NOT_READY] : "unknown";
}
