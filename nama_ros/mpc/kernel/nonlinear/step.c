#include "nonlinear/step.h"

#include "nonlinear/guess.h"

#define MOST_HALVINGS 12
#define LEAST_FRACTION 0.05
/* The cosine between two steps, past which the second undoes the first. */
#define REVERSAL 0.5
#define ROUND_OFF 1e-12

void step_reserve(plan_step *step, arena *space, const dimensions *n)
{
    RESERVE_EACH(space, (size_t)(n->horizon + 1) * n->nz, &step->origin, &step->change,
                 &step->last_change);
    RESERVE_EACH(space, n->nx, &step->gap, &step->weighted);
    RESERVE(space, step->fractions, n->horizon + 1);
}

/* Aitken's rule: where a step undoes part of the one before, less of it is taken. */
static double next_fraction(const plan_step *step, const stage_model *model)
{
    vec before = {0}, between = {0}, now = {0};
    for (size_t at = 0; at < (size_t)model->n.horizon * model->n.nz; at += model->n.nz) {
        for (int i = 0; i < model->n.nz; i += LANES) {
            vec last = load(step->last_change + at + i), change = load(step->change + at + i);
            vec weight = load(model->weight_diagonal + i);
            before += last * last * weight;
            between += last * change * weight;
            now += change * change * weight;
        }
    }
    double a = sum_of(before), b = sum_of(between), c = sum_of(now);
    bool reverses = b < -REVERSAL * sqrt(a * c);
    return clamp(step->fraction * (reverses ? (a - b) / (a - 2 * b + c) : 2), LEAST_FRACTION, 1);
}

/* Only the stages that leave the equations' domain are held back. */
static bool shorten(const plan_step *step, linearisation *along, derived_values *derived,
                    const double *z, double *plan)
{
    const dimensions n = derived->model.n;
    for (int halving = 0; halving <= MOST_HALVINGS; halving++) {
        for (size_t stage = 0, at = 0; stage <= (size_t)n.horizon; stage++, at += n.nz) {
            if (halving == 0)
                step->fractions[stage] = step->fraction;
            else if (!along->is_defined[stage])
                step->fractions[stage] *= halving < MOST_HALVINGS ? 0.5 : 0;
            add_scaled(plan + at, z + at, step->fractions[stage], step->change + at, n.nz);
        }
        keep_input_limits(plan, &derived->ranges, &derived->model);
        if (evaluate_along(along, derived, plan))
            return true;
    }
    return false;
}

bool step_take(plan_step *step, linearisation *along, derived_values *derived, double *z,
               double *plan, bool is_first)
{
    size_t size = (size_t)(derived->model.n.horizon + 1) * derived->model.n.nz;
    double *change = step->last_change;
    step->last_change = step->change;
    step->change = change;
    add_scaled(change, plan, -1, z, size);
    copy(step->origin, z, size);
    step->fraction = is_first ? 1 : next_fraction(step, &derived->model);
    bool is_whole = step->fraction == 1 && evaluate_along(along, derived, plan);
    if (!all_finite(change, size) || !(is_whole || shorten(step, along, derived, z, plan)))
        return false;
    copy(z, plan, size);
    return true;
}

bool step_retake(plan_step *step, linearisation *along, derived_values *derived, double *z,
                 double *plan, double fraction)
{
    step->fraction = fraction;
    bool is_defined = shorten(step, along, derived, step->origin, plan);
    copy(z, is_defined ? plan : step->origin,
         (size_t)(derived->model.n.horizon + 1) * derived->model.n.nz);
    return is_defined;
}

double cost_to_close(const plan_step *step, const derived_values *derived, size_t stage,
                     const double *state, const double *other)
{
    const dimensions *n = &derived->model.n;
    for (int i = 0; i < n->plant_states; i++)
        step->gap[i] = state[i] - other[i];
    combine_rows(step->weighted, NULL, derived->factor.P + stage * n->nx * n->nx, n->nx, step->gap,
                 n->plant_states);
    return fabs(dot(step->gap, step->weighted, n->nx)) / 2;
}

double step_defect_penalty(const plan_step *step, const linearisation *along,
                           const derived_values *derived, const double *z)
{
    const dimensions n = derived->model.n;
    double penalty = 0;
    for (size_t stage = 1; stage <= (size_t)n.horizon; stage++)
        penalty += sqrt(cost_to_close(step, derived, stage, along->next_states + (stage - 1) * n.nx,
                                      z + stage * n.nz + n.nu));
    return penalty;
}

plan_error step_error(const plan_step *step, const linearisation *along, const double *z,
                      double negligible)
{
    const dimensions n = along->shape->n;
    vec defect = {0}, of_states = {0}, of_inputs = {0};
    for (int i = 0; i < n.nu + n.plant_states; i += LANES) {
        bool is_input = i < n.nu;
        const double *entries = z + i + (is_input ? 0 : n.nz);
        vec largest = {0}, least = load(z + i), most = least;
        for (size_t stage = 0; stage < (size_t)n.horizon; stage++) {
            vec entry = load(entries + stage * n.nz);
            vec error = is_input ? load(step->change + stage * n.nz + i)
                                 : load(along->next_states + stage * n.nx + i - n.nu) - entry;
            largest = vmax(largest, vabs(error));
            least = vmin(least, entry);
            most = vmax(most, entry);
        }
        largest = only_where(~lanes_after(i, n.nu + n.plant_states - 1), largest);
        mask counts = (mask)(largest > negligible + ROUND_OFF * vabs(most));
        vec part = only_where(counts, largest / (most - least));
        if (is_input) {
            of_inputs = vmax(of_inputs, part);
        } else {
            of_states = vmax(of_states, part);
            defect = vmax(defect, largest);
        }
    }
    return (plan_error){max_of(defect), max_of(of_states), max_of(of_inputs)};
}
