/* Runs the kernel without Python, for the sanitizers and for other processors.
 *
 * Reads the fields of fields.h, a target and states, each as a byte count and its bytes. Writes the
 * status, the iterations and the inputs of each solve, as doubles. The clock ticks once for every
 * reading, so a deadline of n interrupts a solve at the same place on any machine.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fields.h"

static void *blocks[FIELD_COUNT + 4];
static size_t block_count;

static double tick(void)
{
    static double now;
    return ++now;
}

static void *read_block(size_t *bytes)
{
    int64_t size;
    if (fread(&size, sizeof size, 1, stdin) != 1)
        abort();
    void *block = blocks[block_count++] = malloc(*bytes = size);
    if (fread(block, 1, size, stdin) != *bytes)
        abort();
    return block;
}

int main(void)
{
    arguments given = {.settings.clock = tick};
    size_t bytes, reference_bytes;
    for (const field *f = FIELDS; f < FIELDS + FIELD_COUNT; f++) {
        void *block = read_block(&bytes);
        bool is_array = f->kind == 'I' || f->kind == 'D';
        memcpy((char *)&given + f->offset, is_array ? &block : block,
               is_array ? sizeof block : bytes);
    }
    const nama_problem *problem = &given.problem;
    nama_solver *solver;
    if (nama_create(problem, &given.settings, &solver) != NAMA_CREATED)
        return 2;
    const double *reference = read_block(&reference_bytes), *disturbance = read_block(&bytes);
    int rows = reference_bytes / sizeof(double) / (problem->states + problem->inputs);
    nama_set_target(solver, reference, rows, disturbance, *(double *)read_block(&bytes));

    size_t step = problem->plant_states + problem->inputs,
           count = 2 + problem->horizon * problem->inputs;
    double *out = malloc(count * sizeof *out);
    double *states = malloc((problem->horizon + 1) * problem->plant_states * sizeof *states);
    const double *starts = read_block(&bytes);
    for (const double *start = starts; start < starts + bytes / sizeof *start; start += step) {
        nama_result result =
            nama_solve(solver, start, start + problem->plant_states, out + 2, states);
        out[0] = result.status;
        out[1] = result.iterations;
        fwrite(out, sizeof *out, count, stdout);
    }
    nama_destroy(solver);
    free(out);
    free(states);
    while (block_count)
        free(blocks[--block_count]);
    return 0;
}
