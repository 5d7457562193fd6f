#include "target/angles.h"

#include <math.h>

/* In turns. A measured angle this far past a limit has overshot it, and not come round. */
#define OVERSHOOT (1.0 / 36)
#define SAME_ANGLE 0.01
#define TURN_ROUND_OFF 1e-9
/* The inputs can cancel an effect of which they leave less than this part. */
#define CANCELLED_EFFECT 0.05
#define FOLLOWS_INPUT 1e-4

void angles_reserve(angle_turns *turns, arena *space, const dimensions *n)
{
    RESERVE(space, turns->angles, n->plant_states);
    RESERVE(space, turns->outputs, n->outputs);
    RESERVE(space, turns->input_basis, (size_t)n->inputs * n->nx);
    RESERVE(space, turns->effect, n->nx);
}

static double nearest_turn(double value, double near, double period)
{
    return value - period * nearbyint((value - near) / period);
}

static bool is_limited(const angle *a) { return isfinite(a->lower) || isfinite(a->upper); }

/* The widest limits of one entry of a constraint, over the stages. */
static void widest_limits(const problem_data *data, int constraint, int index, double *lower,
                          double *upper)
{
    nama_array min = part_of(data, constraint, NAMA_MIN), max = part_of(data, constraint, NAMA_MAX);
    nama_array penalty = part_of(data, constraint, NAMA_PENALTY);
    *lower = INFINITY, *upper = -INFINITY;
    for (int stage = 0; stage < max_int(max_int(min.stages, max.stages), penalty.stages); stage++) {
        bool counts = entry_of(penalty, stage, index) > 0;
        *lower = smaller(*lower, counts ? entry_of(min, stage, index) : -INFINITY);
        *upper = larger(*upper, counts ? entry_of(max, stage, index) : INFINITY);
    }
}

/* Narrows the angle's limits by the rows that hold it alone. Returns whether others involve it. */
static bool find_limits(angle *a, const row_matrix *rows, const problem_data *data,
                        const problem_shape *shape)
{
    bool is_involved = false;
    for (int row = 0; row < rows->layout.count; row++) {
        nama_row declared = rows->layout.declared[row];
        int column = declared.stage * rows->nz + shape->n.nu + a->state, first = rows->start[row];
        bool has_angle = false, is_last = declared.shift == row;
        FOR_ENTRIES_OF (rows, row)
            has_angle |= rows->column[entry] == column;
        if (!has_angle || !is_last ||
            shape->constraints[declared.constraint].kind == NAMA_IN_TERMINAL)
            continue;
        double lower, upper, factor = rows->value[first];
        widest_limits(data, declared.constraint, declared.index, &lower, &upper);
        is_involved |= row >= rows->layout.boxes || isfinite(lower) || isfinite(upper);
        bool is_linear = shape->constraints[declared.constraint].kind != NAMA_ON_EXPRESSIONS;
        if (is_linear && rows->start[row + 1] == first + 1) {
            a->lower = larger(a->lower, (factor > 0 ? lower : upper) / factor);
            a->upper = smaller(a->upper, (factor > 0 ? upper : lower) / factor);
        }
    }
    return is_involved;
}

/* effect = what a unit of the angle adds to the state's change in the first stage. */
static void find_effect(const angle *a, const stage_model *model, double *effect)
{
    copy(effect, model->dynamics_t + (model->n.nu + a->state) * model->n.nx, model->n.nx);
    effect[a->state] -= 1;
}

/* The input that the angle follows, as a position servo's does; or -1. */
static int followed_input(const stage_model *model, const double *effect)
{
    const dimensions n = model->n;
    for (int j = 0; j < n.inputs; j++) {
        bool follows = true;
        for (int i = 0; i < n.plant_states; i++)
            follows &=
                fabs(effect[i] + model->dynamics[i * n.nz + j]) <= FOLLOWS_INPUT * fabs(effect[i]);
        if (follows)
            return j;
    }
    return -1;
}

/* Takes out of the effect what the inputs can cancel, by Gram-Schmidt. */
static void remove_inputs_part(const stage_model *model, double *basis, double *effect)
{
    const dimensions n = model->n;
    for (int j = 0; j < n.inputs; j++) {
        double *direction = basis + j * n.nx;
        clear(direction, n.nx);
        copy(direction, model->dynamics_t + j * n.nx, n.plant_states);
        double whole = dot(direction, direction, n.nx);
        for (const double *other = basis; other < direction; other += n.nx)
            add_scaled(direction, direction, -dot(direction, other, n.nx), other, n.nx);
        double left = dot(direction, direction, n.nx);
        for (int i = 0; i < n.nx; i++)
            direction[i] *= left > 1e-12 * whole ? 1 / sqrt(left) : 0;
        add_scaled(effect, effect, -dot(effect, direction, n.nx), direction, n.nx);
    }
}

/* The angle at which its effect and c come nearest to cancelling. */
static double neutral_angle(const double *effect, const problem_data *data, const dimensions *n)
{
    double sum = 0, square = dot(effect, effect, n->nx);
    for (int i = 0; i < n->plant_states; i++)
        sum -= effect[i] * entry_of(field_of(data, NAMA_MODEL_OFFSET), 0, i);
    return square > 0 ? sum / square : 0;
}

/* For an angle without limits of its own, on which the model or other limits depend. */
static double find_home(const angle *a, const angle_turns *turns, const stage_model *model,
                        const problem_data *data)
{
    const dimensions *n = &model->n;
    double whole = dot(turns->effect, turns->effect, n->nx);
    double neutral = neutral_angle(turns->effect, data, n);
    double configured = field_of(data, NAMA_STATE_REFERENCE).values[a->state];
    remove_inputs_part(model, turns->input_basis, turns->effect);
    /* As a heading's on the distance from a lane: in any other turn the plant would drift. */
    if (dot(turns->effect, turns->effect, n->nx) > CANCELLED_EFFECT * CANCELLED_EFFECT * whole)
        return neutral_angle(turns->effect, data, n);
    /* As gravity's on a link. A model that is linearised along a path is in that path's turn. */
    if (model->dynamics_step || field_of(data, NAMA_MODEL_OFFSET).stages > 1)
        return NAN;
    double gap = nearest_turn(configured, neutral, a->period) - neutral;
    if (whole > 0 && fabs(gap) <= SAME_ANGLE * a->period)
        return neutral;
    if (configured != 0)
        return configured;
    return fabs(neutral) <= (0.5 + SAME_ANGLE) * a->period ? neutral : NAN;
}

static output_wrap find_output_wrap(const angle_turns *turns, const dimensions *n, const double *row)
{
    output_wrap wrap = {0, -1, 1};
    int terms = 0, angles = 0;
    for (int i = 0; i < n->nz; i++)
        terms += row[i] != 0;
    for (int k = 0; k < turns->count; k++) {
        double factor = row[n->nu + turns->angles[k].state];
        double period = fabs(factor) * turns->angles[k].period;
        if (factor != 0 && (!angles || fabs(period - wrap.period) <= TURN_ROUND_OFF * period))
            wrap = (output_wrap){period, angles++ ? -1 : k, factor};
    }
    return angles == terms ? wrap : (output_wrap){0, -1, 1};
}

void angles_derive(angle_turns *turns, const stage_model *model, const row_matrix *rows,
                   const problem_data *data, const problem_shape *shape)
{
    const dimensions *n = &model->n;
    turns->count = 0;
    for (int state = 0; state < n->plant_states; state++) {
        double period = entry_of(field_of(data, NAMA_ANGLE_PERIODS), 0, state);
        if (period == 0)
            continue;
        angle *a = turns->angles + turns->count++;
        *a = (angle){state, period, -INFINITY, INFINITY, false, NAN};
        bool is_involved = find_limits(a, rows, data, shape);
        if (has_program(shape, NAMA_DYNAMICS)) { /* they hold in every turn */
            a->is_absolute = is_limited(a);
            a->home = is_involved ? field_of(data, NAMA_STATE_REFERENCE).values[state] : NAN;
            continue;
        }
        find_effect(a, model, turns->effect);
        bool has_effect = !all_zero(turns->effect, n->nx);
        int input = has_effect ? followed_input(model, turns->effect) : -1;
        if (input >= 0 && !is_limited(a))
            widest_limits(data, NAMA_ON_INPUT, input, &a->lower, &a->upper);
        a->is_absolute = input >= 0 || is_limited(a);
        if (!a->is_absolute && (has_effect || is_involved))
            a->home = find_home(a, turns, model, data);
    }
    for (int j = 0; j < n->outputs; j++) {
        /* The sine of an angle has the angle's own slope at zero, but it does not wrap. */
        bool is_linear = !has_program(shape, NAMA_OUTPUTS) ||
                         shape->equations->programs[NAMA_OUTPUTS].values[j] < n->plant_states;
        turns->outputs[j] = is_linear ? find_output_wrap(turns, n, model->outputs + j * n->nz)
                                      : (output_wrap){0, -1, 1};
    }
}

double place_measured(const angle *a, double measured)
{
    double period = a->period, gap = period - (a->upper - a->lower);
    if (!a->is_absolute)
        return isnan(a->home) ? measured : nearest_turn(measured, a->home, period);
    double margin = gap > 0 ? larger(gap / 2, OVERSHOOT * period) : period / 2;
    if (measured >= a->lower - margin && measured <= a->upper + margin)
        return measured;
    double near = gap > 0 ? (a->lower + a->upper) / 2 : clamp(measured, a->lower, a->upper);
    return nearest_turn(measured, near, period);
}

/* The turn of `value` that is within the limits, or nearest to them; and of those, nearest to it. */
static double within_limits(const angle *a, double value)
{
    double slack = TURN_ROUND_OFF * a->period, inside = clamp(value, a->lower, a->upper);
    double beyond = fabs(value - inside), step = copysign(a->period, inside - value);
    if (!(beyond > slack))
        return value;
    double outer = value + step * floor(beyond / a->period), inner = outer + step;
    double inner_gap = fabs(inner - clamp(inner, a->lower, a->upper));
    return inner_gap + slack < fabs(outer - inside) ? inner : outer;
}

void place_with_references(const angle *a, double *measured, angle_series references)
{
    double near = references.values[0] / references.factor;
    if (a->is_absolute) {
        near = *measured = place_measured(a, *measured);
    } else {
        near = isnan(a->home) ? near : nearest_turn(near, a->home, a->period);
        *measured = nearest_turn(*measured, near, a->period);
    }
    for (int k = 0; k < references.count; k++) {
        double *value = references.values + (size_t)k * references.stride;
        double written = *value / references.factor;
        near = within_limits(a, nearest_turn(written, near, a->period));
        *value += (near - written) * references.factor;
    }
}

void unwrap_series(angle_series series, double period, double first)
{
    for (int k = 0; k < series.count; k++) {
        double *value = series.values + (size_t)k * series.stride;
        first = *value = nearest_turn(*value, first, period);
    }
}
