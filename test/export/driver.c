/* Lets a test call an export named mpc, in a process or on an emulated board.
 *
 * It reads arrays, each as a count and so many doubles. A call is an array with the function's
 * number, then one for each argument, where an empty one is NULL. It answers with one array. The
 * clock ticks once for every reading, so a deadline interrupts at the same place on any machine.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mpc.h"

enum { INIT, SOLVE, SOLVE_REQUEST, STEP, FALL_BACK, STOP, RESET, UPDATE, DEADLINE, RESULT, SIZES };

/* The board's start-up code measures the stack. */
__attribute__((weak)) void paint_stack(void) {}
__attribute__((weak)) int stack_used(void) { return 0; }

static mpc_memory memory;
static double *arrays[16 + 3 * MPC_CONSTRAINTS];
static int array_count, most_stack;

static double tick(void)
{
    static double now;
    return ++now;
}

static mpc_values read_values(void)
{
    double count;
    if (fread(&count, sizeof count, 1, stdin) != 1)
        exit(0);
    double *values = arrays[array_count++] = count ? malloc(count * sizeof *values) : NULL;
    if (count && fread(values, sizeof *values, count, stdin) != count)
        abort();
    return (mpc_values){values, count};
}

static mpc_preview read_preview(int size)
{
    mpc_values given = read_values();
    return (mpc_preview){given.values, size ? given.count / size : given.count};
}

static mpc_request read_request(void)
{
    mpc_request request;
    request.reference = read_preview(MPC_STATES);
    request.previous_input = read_values().values;
    request.input_reference = read_preview(MPC_INPUTS);
    request.output_reference = read_preview(MPC_OUTPUTS);
    request.disturbance = read_values().values;
    request.signals = read_preview(MPC_SIGNALS);
    request.steady_input = read_values().count;
    return request;
}

static void read_changes(mpc_changes *changes)
{
    mpc_values *first[] = {&changes->Q,  &changes->R,  &changes->R_delta,
                           &changes->Qy, &changes->QN, &changes->constants};
    for (int i = 0; i < 6; i++)
        *first[i] = read_values();
    for (mpc_limits *each = changes->limits; each < changes->limits + MPC_CONSTRAINTS; each++) {
        each->min = read_values();
        each->max = read_values();
        each->penalty = read_values();
    }
}

static void write_values(const void *values, size_t count)
{
    double size = count;
    fwrite(&size, sizeof size, 1, stdout);
    fwrite(values, sizeof size, count, stdout);
}

static void write_result(void)
{
    const mpc_result *r = mpc_last_result(&memory);
    double figures[] = {r->status, r->iterations, r->linearisations, r->cost, r->solve_time};
    write_values(figures, sizeof figures / sizeof *figures);
    write_values(r->inputs, MPC_HORIZON * MPC_INPUTS);
    write_values(r->states, (MPC_HORIZON + 1) * MPC_STATES);
    write_values(r->disturbance, MPC_STATES);
}

static void call(int function)
{
    static mpc_changes changes;
    double answer[1 + MPC_INPUTS], *input = answer + 1;
    for (int i = 0; i < MPC_INPUTS; i++)
        input[i] = NAN;
    const double *first = read_values().values;
    mpc_request request = read_request();
    if (function == UPDATE)
        read_changes(&changes);
    paint_stack();
    answer[0] = function == INIT    ? mpc_init(&memory, first ? tick : NULL)
                : function == SOLVE ? mpc_solve(&memory, first, request.reference.values, input)
                : function == SOLVE_REQUEST ? mpc_solve_request(&memory, first, &request, input)
                : function == STEP          ? mpc_step(&memory, first, &request, input)
                : function == FALL_BACK     ? mpc_fall_back(&memory, input)
                : function == STOP          ? mpc_stop(&memory, input)
                : function == RESET         ? mpc_reset(&memory, first)
                : function == UPDATE        ? mpc_update(&memory, &changes)
                                            : mpc_set_deadline(&memory, *first);
    int used = stack_used();
    most_stack = used > most_stack ? used : most_stack;
    write_values(answer, 1 + MPC_INPUTS);
}

int main(void)
{
    for (;;) {
        int function = read_values().values[0];
        if (function == RESULT)
            write_result();
        else if (function == SIZES)
            write_values((double[]){sizeof memory, most_stack}, 2);
        else
            call(function);
        fflush(stdout);
        while (array_count)
            free(arrays[--array_count]);
    }
}
