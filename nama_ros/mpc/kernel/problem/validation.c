#include "problem/validation.h"

#include <math.h>

#include "algebra/dense.h"

/* With a unit diagonal, a weight may be this far from symmetric and semidefinite. */
#define WEIGHT_ROUND_OFF 1e-9
#define LEAST_DIAGONAL 1e-10

void validation_reserve(validation_workspace *work, arena *space, const dimensions *n)
{
    size_t side = padded(max_int(n->plant_states, max_int(n->inputs, n->outputs)));
    RESERVE(space, work->factor, side * side);
    RESERVE_EACH(space, side, &work->inverse, &work->size);
}

static bool is_semidefinite_matrix(const double *weight, int size, const validation_workspace *work)
{
    int side = padded(size);
    double largest = 0;
    bool is_diagonal = true;
    for (int i = 0; i < size; i++) {
        largest = larger(largest, weight[i * size + i]);
        if (weight[i * size + i] < 0)
            return false;
        for (int j = 0; j < i; j++)
            is_diagonal &= weight[i * size + j] == 0 && weight[j * size + i] == 0;
    }
    if (is_diagonal)
        return true;
    clear(work->factor, (size_t)side * side);
    for (int i = 0; i < size; i++)
        work->size[i] = sqrt(larger(weight[i * size + i], LEAST_DIAGONAL * largest));
    for (int i = 0; i < side; i++) {
        for (int j = i; j < size; j++) {
            double unit = work->size[i] * work->size[j];
            if (!(fabs(weight[i * size + j] - weight[j * size + i]) < WEIGHT_ROUND_OFF * unit))
                return false;
            work->factor[i * side + j] = weight[i * size + j] / unit;
        }
        work->factor[i * side + i] += WEIGHT_ROUND_OFF;
    }
    dense_cholesky(work->factor, side, side, 0, side, WEIGHT_ROUND_OFF / 100, work->inverse);
    for (int i = 0; i < size; i++)
        if (!(work->inverse[i] * work->inverse[i] * WEIGHT_ROUND_OFF < 10))
            return false;
    return true;
}

static bool all_at_least(nama_array array, double least)
{
    bool holds = true;
    for (size_t i = 0; i < (size_t)array.stages * array.length; i++)
        holds &= array.values[i] >= least;
    return holds;
}

static bool is_semidefinite(nama_array weight, int size, const validation_workspace *work)
{
    if (weight.length <= max_int(size, 1))
        return all_at_least(weight, 0);
    for (int stage = 0; stage < weight.stages; stage++)
        if (!is_semidefinite_matrix(at_stage(weight, stage), size, work))
            return false;
    return true;
}

/* A held input has to keep the limits of every stage through which it is held. */
static nama_outcome validate_limits(int constraint, const problem_data *data,
                                    const problem_shape *shape)
{
    nama_array min = part_of(data, constraint, NAMA_MIN), max = part_of(data, constraint, NAMA_MAX);
    int stages = max_int(min.stages, max.stages);
    bool is_ordered = true, needs_rows = false;
    for (int i = 0; i < slot_of(data, NAMA_MIN, constraint)->size; i++) {
        double low = 0, high = 0;
        bool is_limited = false;
        for (int stage = 0; stage < stages; stage++) {
            bool is_held = constraint == NAMA_ON_INPUT && shape->is_held[stage];
            low = is_held ? larger(low, entry_of(min, stage, i)) : entry_of(min, stage, i);
            high = is_held ? smaller(high, entry_of(max, stage, i)) : entry_of(max, stage, i);
            is_ordered &= low <= high && low < INFINITY && high > -INFINITY;
            is_limited |= low > -INFINITY || high < INFINITY;
        }
        needs_rows |= is_limited && !shape_declares(shape, constraint, i);
    }
    return !is_ordered ? NAMA_INVALID : needs_rows ? NAMA_OTHER_SHAPE : NAMA_ACCEPTED;
}

static bool is_zero(nama_array array)
{
    return all_zero(array.values, (size_t)array.stages * array.length);
}

nama_outcome validate(const nama_change *change, const problem_data *data, const problem_shape *shape,
                      const validation_workspace *work)
{
    nama_array array = change->array;
    nama_field field = change->field;
    const data_slot *slot = slot_of(data, field, change->constraint);
    bool is_valid = all_finite(array.values, (size_t)array.stages * array.length);
    if (field == NAMA_MIN || field == NAMA_MAX)
        return validate_limits(change->constraint, data, shape);
    if (field == NAMA_PENALTY)
        is_valid = all_at_least(array, change->constraint == NAMA_ON_INPUT ? INFINITY : 0);
    else if (field == NAMA_RADIUS)
        is_valid = all_at_least(array, 0);
    else if (field == NAMA_ROWS_D && shape->constraints[change->constraint].first_stage > 0)
        is_valid = is_zero(array);
    else if (slot->form == FORM_WEIGHT)
        is_valid = is_valid && is_semidefinite(array, slot->size, work);
    if (!is_valid)
        return NAMA_INVALID;
    bool keeps_input = shape->n.states > shape->n.plant_states;
    return field == NAMA_WEIGHT_R_DELTA && !keeps_input && !is_zero(array) ? NAMA_OTHER_SHAPE
                                                                           : NAMA_ACCEPTED;
}
