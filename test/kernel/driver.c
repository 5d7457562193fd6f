/* Runs the kernel without Python, for the sanitizers and for other processors.
 *
 * It reads arrays, each as a byte count and its bytes: the shape's numbers and its three arrays, any
 * equations, the settings' whole and real numbers, and then commands. For each solve it writes the
 * status, the iterations and the inputs, as doubles. The clock ticks once for every reading, so a
 * deadline of n interrupts a solve at the same place on any machine.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "nama.h"

enum { END, UPDATE, PREPARE, SOLVE };

static void *arrays[1 << 14];
static size_t array_count;

static double tick(void)
{
    static double now;
    return ++now;
}

/* NULL for an empty one. `count`, unless NULL, takes the number of doubles in it. */
static void *read_array(int *count)
{
    int64_t bytes;
    if (fread(&bytes, sizeof bytes, 1, stdin) != 1)
        abort();
    void *array = arrays[array_count++] = bytes ? malloc(bytes) : NULL;
    if (bytes && fread(array, 1, bytes, stdin) != (size_t)bytes)
        abort();
    if (count)
        *count = bytes / sizeof(double);
    return array;
}

static nama_preview read_preview(int size)
{
    int count;
    const double *values = read_array(&count);
    return (nama_preview){values, count ? count / size : 0};
}

static const nama_equations *read_equations(void)
{
    static nama_equations equations;
    const int *n = read_array(NULL);
    if (!n)
        return NULL;
    equations = (nama_equations){n[0], n[1], n[2], n[3], n[4], {{0}}};
    for (nama_program *p = equations.programs; p < equations.programs + NAMA_PROGRAM_COUNT; p++) {
        if (!(n = read_array(NULL)))
            continue;
        *p = (nama_program){n[0], n[1], n[2], n[3], n[4], n[5], n[6], 0, 0, 0, 0, 0, 0};
        p->operations = read_array(NULL);
        p->literals = read_array(NULL);
        p->values = read_array(NULL);
        p->row_start = read_array(NULL);
        p->columns = read_array(NULL);
        p->entries = read_array(NULL);
    }
    return &equations;
}

static void update(nama_solver *solver, int count, nama_outcome expected)
{
    nama_change *changes = arrays[array_count++] = malloc(count * sizeof *changes);
    for (int i = 0; i < count; i++) {
        const int *about = read_array(NULL);
        changes[i] = (nama_change){about[0], about[1], {read_array(NULL), about[2], about[3]}};
    }
    if (nama_update(solver, changes, count) != expected)
        abort();
}

static void solve(nama_solver *solver, const nama_shape *shape, bool steady_input)
{
    size_t count = 2 + shape->horizon * shape->inputs;
    double *out = arrays[array_count++] = malloc(count * sizeof *out);
    double *states = arrays[array_count++] =
        malloc((shape->horizon + 1) * shape->states * sizeof *states);
    nama_request request = {.steady_input = steady_input};
    request.state = read_array(NULL);
    request.reference = read_preview(shape->states);
    request.previous_input = read_array(NULL);
    request.input_reference = read_preview(shape->inputs);
    request.output_reference = read_preview(shape->outputs);
    request.disturbance = read_array(NULL);
    request.signals = read_preview(shape->signals);
    nama_result result = nama_solve(solver, &request, out + 2, states);
    out[0] = result.status;
    out[1] = result.iterations;
    fwrite(out, sizeof *out, count, stdout);
}

int main(void)
{
    const int *n = read_array(NULL);
    nama_shape shape = {n[0], n[1], n[2],  n[3],  n[4], n[5], n[6], n[7],
                        n[8], n[9], n[10], n[11], 0,    0,    0,    0};
    shape.is_held = read_array(NULL);
    shape.constraints = read_array(NULL);
    shape.rows = read_array(NULL);
    shape.equations = read_equations();
    const int *i = read_array(NULL);
    const double *d = read_array(NULL);
    nama_settings settings = {i[0], i[1], i[2], i[3], i[4], i[5], i[6],
                              d[0], d[1], d[2], d[3], d[4], tick};
    void *block = arrays[array_count++] = malloc(nama_size(&shape));
    nama_solver *solver = nama_create(block, &shape, &settings);
    for (const int *command; (command = read_array(NULL))[0] != END;) {
        if (command[0] == UPDATE)
            update(solver, command[1], command[2]);
        else if (command[0] == PREPARE)
            nama_prepare(solver);
        else
            solve(solver, &shape, command[1]);
    }
    while (array_count)
        free(arrays[--array_count]);
    return 0;
}
