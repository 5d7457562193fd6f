/* Runs a program at many points at once. Each register holds a value for every point of a batch, so
 * an operation is decoded once for all of them, and its loop is on vectors. */
#ifndef NAMA_EVALUATOR_H
#define NAMA_EVALUATOR_H

#include "algebra/simd.h"
#include "nama.h"
#include "problem/arena.h"

typedef struct {
    const nama_equations *equations;
    const nama_program *program;
    int capacity; /* the points of a batch; a multiple of PAD */
    int width;    /* of the batch that is loaded, padded with its last point */
    double *registers;
} evaluator;

/* Points whose states and inputs lie `stride` apart. */
typedef struct {
    const double *states, *inputs;
    size_t stride;
    nama_preview signals;
} point_list;

/* For up to `points` at a time, which it splits into batches of equal size. */
void evaluator_reserve(evaluator *batch, arena *space, const nama_equations *equations,
                       nama_program_kind kind, int points);
void evaluator_set_constants(evaluator *batch, const double *constants);

/* Loads the points from `first` on that fit, up to `end`, and returns their number. */
int evaluator_load(evaluator *batch, const point_list *points, int first, int end);

/* Loads a curvature program's weights, from a row for each of the batch's `count` points. */
void evaluator_load_weights(evaluator *batch, const double *rows, size_t stride, int count);

void evaluator_run(const evaluator *batch, bool with_jacobian);

/* Writes the values of `count` points, in rows `stride` apart. */
void evaluator_read(const evaluator *batch, double *rows, size_t stride, int count);

/* Writes a point's entries of the Jacobian into rows of `stride`, where the inputs start at column 0
 * and the states at `first_state`. It leaves the others alone. */
void evaluator_read_jacobian(const evaluator *batch, int point, double *rows, int stride,
                             int first_state);

INLINE double *register_of(const evaluator *batch, int index)
{
    return batch->registers + (size_t)index * batch->capacity;
}

/* Where a program's column, which counts the states first, lies in a stage's z. */
INLINE int place_of(const nama_equations *equations, int column, int first_state)
{
    return column < equations->states ? first_state + column : column - equations->states;
}

#define FOR_JACOBIAN_OF(program, value)                                                              \
    for (int entry = (program)->row_start[value]; entry < (program)->row_start[(value) + 1]; entry++)

#endif
