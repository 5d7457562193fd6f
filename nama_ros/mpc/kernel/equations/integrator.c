#include "equations/integrator.h"

#define EVALUATIONS 4
/* In substeps: how far along each slope the next is taken, and its share of the whole. */
static const double AHEAD[EVALUATIONS] = {0.5, 0.5, 1, 0};
static const double SHARE[EVALUATIONS] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};

static int entry_count(const nama_program *program)
{
    return program->size ? program->row_start[program->size] : 0;
}

void integrator_reserve(integrator *flow, arena *space, const nama_equations *equations, int points,
                        int first_state, int width)
{
    *flow = (integrator){.first_state = first_state, .width = width};
    evaluator_reserve(&flow->slope, space, equations, NAMA_DYNAMICS, points);
    if (!equations->substeps)
        return;
    size_t capacity = flow->slope.capacity, rows = equations->states + equations->inputs;
    RESERVE_EACH(space, equations->states * capacity, &flow->start, &flow->change, &flow->slopes);
    RESERVE(space, flow->slope_entries, EVALUATIONS * entry_count(flow->slope.program) * capacity);
    RESERVE_EACH(space, rows * width, &flow->identity, &flow->earlier, &flow->arguments[0],
                 &flow->arguments[1]);
    for (size_t row = 0; space->block && row < rows; row++) {
        size_t at = row * width + place_of(equations, row, first_state);
        flow->identity[at] = flow->earlier[at] = flow->arguments[0][at] = flow->arguments[1][at] = 1;
    }
}

static void keep_registers(double *to, const evaluator *batch, const int *registers, int count)
{
    for (int k = 0; k < count; k++, to += batch->capacity) {
        const double *from = register_of(batch, registers[k]);
        for (int i = 0, width = batch->width; i < width; i += LANES)
            store(to + i, load(from + i));
    }
}

/* Takes the slopes of evaluation `k`, and moves the states to where the next is made. */
INLINE void advance_states(const int k, const integrator *flow, double step)
{
    const evaluator *slope = &flow->slope;
    const size_t size = (size_t)slope->program->size * slope->capacity;
    double *states = slope->registers, *start = flow->start, *change = flow->change;
    const double *slopes = flow->slopes;
    for (size_t i = 0; i < size; i += LANES) {
        vec rate = load(slopes + i), first = load((k ? start : states) + i);
        vec so_far = (k ? load(change + i) : splat(0)) + step * SHARE[k] * rate;
        if (k == 0)
            store(start + i, first);
        if (k + 1 < EVALUATIONS)
            store(change + i, so_far);
        store(states + i, first + (k + 1 < EVALUATIONS ? step * AHEAD[k] * rate : so_far));
    }
}

/* Moves the states in the evaluator's registers on by one substep. */
static void take_substep(const integrator *flow, double step, bool with_jacobian)
{
    const evaluator *slope = &flow->slope;
    const nama_program *program = slope->program;
    UNROLLED_FOR (int k = 0; k < EVALUATIONS; k++) {
        evaluator_run(slope, with_jacobian);
        /* A slope may be a state's own register, so all are kept before any state moves. */
        keep_registers(flow->slopes, slope, program->values, program->size);
        if (with_jacobian)
            keep_registers(flow->slope_entries + (size_t)k * entry_count(program) * slope->capacity,
                           slope, program->entries, entry_count(program));
        advance_states(k, flow, step);
    }
}

/* The chain rule through one substep of one point, on the columns from `at` on. */
INLINE void chain_strip(const int vectors, const integrator *flow, double step, int point, int at,
                        bool is_first, double *jacobian)
{
    const nama_program program = *flow->slope.program;
    const size_t width = flow->width, capacity = flow->slope.capacity;
    const double *entries = flow->slope_entries + point;
    const double *before = is_first ? flow->identity + at : flow->earlier + at, *argument = before;
    UNROLLED_FOR (int k = 0; k < EVALUATIONS; k++) {
        double *next = flow->arguments[k % 2] + at;
        for (size_t row = 0; row < (size_t)program.size; row++) {
            vec slope[4] = {{0}};
            FOR_JACOBIAN_OF (&program, row) {
                const double *of = argument + program.columns[entry] * width;
                UNROLLED_FOR (int v = 0; v < vectors; v++)
                    slope[v] += *entries * load(of + v * LANES);
                entries += capacity;
            }
            UNROLLED_FOR (int v = 0; v < vectors; v++) {
                size_t i = row * width + v * LANES;
                vec so_far = load((k ? jacobian + at : before) + i);
                store(jacobian + at + i, so_far + step * SHARE[k] * slope[v]);
                if (k + 1 < EVALUATIONS)
                    store(next + i, load(before + i) + step * AHEAD[k] * slope[v]);
            }
        }
        argument = next;
    }
}

static void chain(const integrator *flow, double step, int point, bool is_first, double *jacobian)
{
    int at = 0, width = flow->width;
    if (!is_first)
        copy(flow->earlier, jacobian, (size_t)flow->slope.program->size * width);
    for (; width - at >= 4 * LANES; at += 4 * LANES)
        chain_strip(4, flow, step, point, at, is_first, jacobian);
    if (width - at == 3 * LANES)
        chain_strip(3, flow, step, point, at, is_first, jacobian);
    else if (width - at == 2 * LANES)
        chain_strip(2, flow, step, point, at, is_first, jacobian);
    else if (width - at == LANES)
        chain_strip(1, flow, step, point, at, is_first, jacobian);
}

static void step_discretely(const integrator *flow, int count, result_list next,
                            result_list jacobians)
{
    evaluator_run(&flow->slope, jacobians.values);
    evaluator_read(&flow->slope, next.values, next.stride, count);
    for (int i = 0; jacobians.values && i < count; i++)
        evaluator_read_jacobian(&flow->slope, i, jacobians.values + i * jacobians.stride, flow->width,
                                flow->first_state);
}

static void step_continuously(const integrator *flow, double duration, int count, result_list next,
                              result_list jacobians)
{
    const nama_equations *equations = flow->slope.equations;
    double step = duration / equations->substeps;
    for (int substep = 0; substep < equations->substeps; substep++) {
        take_substep(flow, step, jacobians.values);
        for (int i = 0; jacobians.values && i < count; i++)
            chain(flow, step, i, substep == 0, jacobians.values + i * jacobians.stride);
    }
    for (int k = 0; k < equations->states; k++)
        for (int i = 0; i < count; i++)
            next.values[i * next.stride + k] = register_of(&flow->slope, k)[i];
}

static result_list from_point(result_list list, int first)
{
    return (result_list){list.values ? list.values + first * list.stride : NULL, list.stride};
}

void integrate(integrator *flow, double duration, const point_list *points, int first, int end,
               result_list next_states, result_list jacobians)
{
    for (int loaded; first < end; first += loaded) {
        loaded = evaluator_load(&flow->slope, points, first, end);
        result_list next = from_point(next_states, first), own = from_point(jacobians, first);
        if (flow->slope.equations->substeps)
            step_continuously(flow, duration, loaded, next, own);
        else
            step_discretely(flow, loaded, next, own);
    }
}
