#include "problem/data.h"

#include <math.h>

static data_slot describe_field(const nama_shape *given, nama_field field)
{
    int nx = given->states, nu = given->inputs, ny = given->outputs, N = given->horizon;
    int dynamics = given->dynamics_vary ? N : 1, weights = given->weights_vary ? N : 1;
    int kept_states = dimensions_of(given).states;
    bool has_terminal = given->constraints[given->constraint_count - 1].kind == NAMA_IN_TERMINAL;
#define SLOT(its_form, its_size, stages, ...)                                                        \
    {                                                                                                \
        .form = FORM_##its_form, .size = its_size, .most_stages = stages, __VA_ARGS__                \
    }
    /* clang-format off */
    const data_slot slots[] = {
        [NAMA_MODEL_A] = SLOT(MATRIX, nx * nx, dynamics, ),
        [NAMA_MODEL_B] = SLOT(MATRIX, nx * nu, dynamics, ),
        [NAMA_MODEL_OFFSET] = SLOT(VECTOR, nx, N, ),
        [NAMA_MODEL_E] = SLOT(MATRIX, nx * given->signals, 1, ),
        [NAMA_MODEL_C] = SLOT(MATRIX, ny * nx, 1, ),
        [NAMA_MODEL_D] = SLOT(MATRIX, ny * nu, 1, ),
        [NAMA_PERIOD] = SLOT(VECTOR, 1, 1, ),
        [NAMA_ANGLE_PERIODS] = SLOT(VECTOR, nx, 1, ),
        [NAMA_WEIGHT_Q] = SLOT(WEIGHT, nx, weights, ),
        [NAMA_WEIGHT_R] = SLOT(WEIGHT, nu, weights, ),
        [NAMA_WEIGHT_R_DELTA] = SLOT(WEIGHT, nu, given->keeps_input ? weights : 1, ),
        [NAMA_WEIGHT_QY] = SLOT(WEIGHT, ny, weights, ),
        [NAMA_WEIGHT_QN] = SLOT(WEIGHT, nx, 1, .may_be_empty = true),
        [NAMA_RICCATI_SOLUTION] = SLOT(MATRIX, kept_states * kept_states, 1, ),
        [NAMA_STATE_REFERENCE] = SLOT(MATRIX, nx, 1, ),
        [NAMA_INPUT_REFERENCE] = SLOT(MATRIX, nu, 1, .may_be_empty = true),
        [NAMA_OUTPUT_REFERENCE] = SLOT(MATRIX, ny, 1, .may_be_empty = true),
        [NAMA_SIGNALS] = SLOT(MATRIX, given->signals, 1, ),
        [NAMA_CONSTANTS] = SLOT(MATRIX, given->equations ? given->equations->constants : 0, 1, ),
        [NAMA_TERMINAL_REACH] = SLOT(MATRIX, has_terminal * given->row_count, 1, .may_be_empty = true),
    };
    /* clang-format on */
    return slots[field];
}

static data_slot describe_part(const nama_shape *given, const nama_constraint *constraint,
                               nama_field field)
{
    bool is_ball = constraint->kind >= NAMA_IN_BALL, has_matrices = constraint->kind >= NAMA_ON_ROWS;
    int rows = has_matrices ? constraint->size : 0, N = given->horizon;
    int states = constraint->kind == NAMA_IN_TERMINAL ? dimensions_of(given).states : given->states;
    switch (field) {
    case NAMA_ROWS_C:
        return (data_slot)SLOT(MATRIX, rows * states, constraint->varies ? N : 1, );
    case NAMA_ROWS_D:
        return (data_slot)SLOT(MATRIX, rows * given->inputs, constraint->varies ? N : 1, );
    case NAMA_CENTER:
        return (data_slot)SLOT(VECTOR, is_ball ? rows : 1, 1, );
    case NAMA_RADIUS:
        return (data_slot)SLOT(VECTOR, 1, 1, );
    default:
        return (data_slot)SLOT(VECTOR, is_ball ? 1 : constraint->size, is_ball ? 1 : N, );
    }
}
#undef SLOT

/* Until it is set, a limit is infinite and all else is zero or empty. */
static void set_default(data_slot *slot, nama_field field)
{
    int length = slot->form == FORM_MATRIX ? slot->size : 1;
    bool is_empty = slot->may_be_empty && field != NAMA_WEIGHT_QN && field != NAMA_INPUT_REFERENCE;
    slot->value = slot->stored = (nama_array){slot->storage, 1, is_empty ? 0 : length};
    if (field == NAMA_MIN || field == NAMA_MAX || field == NAMA_PENALTY)
        slot->storage[0] = field == NAMA_MIN ? -INFINITY : INFINITY;
}

static void reserve_slot(problem_data *data, arena *space, data_slot slot, nama_field field,
                         int constraint)
{
    size_t length = slot.form == FORM_WEIGHT ? (size_t)slot.size * slot.size : (size_t)slot.size;
    RESERVE(space, slot.storage, (length ? length : 1) * slot.most_stages);
    if (data->slots) {
        set_default(&slot, field);
        *slot_of(data, field, constraint) = slot;
    }
}

void data_reserve(problem_data *data, arena *space, const nama_shape *given)
{
    RESERVE(space, data->slots,
            NAMA_ROWS_C + given->constraint_count * (NAMA_FIELD_COUNT - NAMA_ROWS_C));
    for (nama_field field = 0; field < NAMA_ROWS_C; field++)
        reserve_slot(data, space, describe_field(given, field), field, 0);
    for (int i = 0; i < given->constraint_count; i++)
        for (nama_field field = NAMA_ROWS_C; field < NAMA_FIELD_COUNT; field++)
            reserve_slot(data, space, describe_part(given, given->constraints + i, field), field, i);
}

nama_outcome data_admits(const problem_data *data, const nama_change *change)
{
    const data_slot *slot = slot_of(data, change->field, change->constraint);
    int length = change->array.length, stages = change->array.stages;
    bool fits = length == slot->size || (length == 0 && slot->may_be_empty) ||
                (length == 1 && slot->form != FORM_MATRIX) ||
                (length == slot->size * slot->size && slot->form == FORM_WEIGHT);
    int horizon = slot_of(data, NAMA_MODEL_OFFSET, 0)->most_stages;
    if (!fits || (stages != 1 && stages != horizon))
        return NAMA_INVALID;
    return stages <= slot->most_stages ? NAMA_ACCEPTED : NAMA_OTHER_SHAPE;
}

void data_propose(problem_data *data, const nama_change *changes, int count)
{
    for (const nama_change *change = changes; change < changes + count; change++)
        slot_of(data, change->field, change->constraint)->value = change->array;
}

void data_commit(problem_data *data, const nama_change *changes, int count)
{
    for (const nama_change *change = changes; change < changes + count; change++) {
        data_slot *slot = slot_of(data, change->field, change->constraint);
        nama_array array = change->array;
        if (array.length)
            memmove(slot->storage, array.values,
                    (size_t)array.stages * array.length * sizeof(double));
        slot->value = slot->stored = (nama_array){slot->storage, array.stages, array.length};
    }
}

void data_withdraw(problem_data *data, const nama_change *changes, int count)
{
    for (const nama_change *change = changes; change < changes + count; change++) {
        data_slot *slot = slot_of(data, change->field, change->constraint);
        slot->value = slot->stored;
    }
}

void add_weight(double *square, int stride, double factor, nama_array weight, int stage, int size)
{
    const double *values = at_stage(weight, stage);
    for (int i = 0; i < size; i++, square += stride) {
        if (weight.length <= size)
            square[i] += factor * values[weight.length > 1 ? i : 0];
        else
            for (int j = 0; j < size; j++)
                square[j] += factor * (values[i * size + j] / 2 + values[j * size + i] / 2);
    }
}
