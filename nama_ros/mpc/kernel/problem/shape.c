#include "problem/shape.h"

dimensions dimensions_of(const nama_shape *given)
{
    int states = given->states + (given->keeps_input ? given->inputs : 0);
    return (dimensions){
        .horizon = given->horizon,
        .inputs = given->inputs,
        .outputs = given->outputs,
        .signals = given->signals,
        .plant_states = given->states,
        .states = states,
        .nu = padded(given->inputs),
        .nx = padded(states),
        .nz = padded(given->inputs) + padded(states),
    };
}

void shape_reserve(problem_shape *shape, arena *space, const nama_shape *given)
{
    row_layout *rows = &shape->rows;
    shape->n = dimensions_of(given);
    shape->constraint_count = given->constraint_count;
    shape->equations = given->equations;
    *rows = (row_layout){
        .count = given->row_count, .size = padded(given->row_count), .terminal_ball = -1};
    for (const nama_row *row = given->rows; row < given->rows + rows->count; row++) {
        int kind = given->constraints[row->constraint].kind;
        if (kind == NAMA_IN_TERMINAL && row->index == 0)
            rows->terminal_ball = rows->ball_count;
        rows->boxes += kind < NAMA_IN_BALL;
        rows->ball_count += kind >= NAMA_IN_BALL && row->index == 0;
    }
    RESERVE(space, rows->declared, rows->count);
    RESERVE(space, rows->stage_start, given->horizon + 2);
    RESERVE(space, rows->stage_ball, given->horizon + 2);
    RESERVE(space, rows->balls, rows->ball_count);
    RESERVE(space, shape->constraints, given->constraint_count);
    RESERVE(space, shape->first_expression, given->constraint_count);
    RESERVE(space, shape->is_held, given->horizon);
    RESERVE(space, shape->is_declared, 2 * given->inputs + given->states);
}

static int place_among_built_in(const dimensions *n, int constraint, int index)
{
    return index + (constraint > NAMA_ON_INPUT ? n->inputs : 0) +
           (constraint > NAMA_ON_STATE ? n->plant_states : 0);
}

void shape_fill(problem_shape *shape, const nama_shape *given)
{
    row_layout *rows = &shape->rows;
    memcpy(shape->constraints, given->constraints,
           given->constraint_count * sizeof *shape->constraints);
    for (int i = 0, expressions = 0; i < given->constraint_count; i++) {
        shape->first_expression[i] = expressions;
        if (given->constraints[i].kind == NAMA_ON_EXPRESSIONS)
            expressions += given->constraints[i].size;
    }
    for (int row = 0, balls = 0; row < rows->count; row++) {
        nama_row declared = rows->declared[row] = given->rows[row];
        if (declared.constraint <= NAMA_ON_RATE)
            shape->is_declared[place_among_built_in(&shape->n, declared.constraint, declared.index)] =
                true;
        if (row < rows->boxes) {
            rows->stage_start[declared.stage + 1]++;
        } else if (declared.index == 0) {
            rows->balls[balls++] = (ball){row, given->constraints[declared.constraint].size};
            rows->stage_ball[declared.stage + 1]++;
        }
    }
    for (int stage = 0; stage <= given->horizon; stage++) {
        rows->stage_start[stage + 1] += rows->stage_start[stage];
        rows->stage_ball[stage + 1] += rows->stage_ball[stage];
    }
    for (int stage = 0; stage < given->horizon; stage++)
        shape->is_held[stage] = given->is_held[stage];
}

bool shape_declares(const problem_shape *shape, int constraint, int index)
{
    return constraint > NAMA_ON_RATE ||
           shape->is_declared[place_among_built_in(&shape->n, constraint, index)];
}
