#include "nonlinear/steady.h"

#include "algebra/tiles.h"
#include "nonlinear/guess.h"

#define MOST_STEPS 30
#define MOST_HALVINGS 40
/* A step is taken as far as the linear model errs by less than this part of the residual. */
#define TRUSTED 0.5
#define SETTLED 1e-9
/* Of the deadline, for finding equilibria. */
#define TIME_SHARE 0.25

static int asked_size(const dimensions *n) { return n->nz + n->outputs + n->signals; }
static int residual_size(const dimensions *n) { return n->nx + padded(n->outputs); }

static void settled_rows_reserve(settled_rows *rows, arena *space, const dimensions *n)
{
    RESERVE(space, rows->asked, (size_t)(n->horizon + 1) * asked_size(n));
    RESERVE(space, rows->found, (size_t)(n->horizon + 1) * n->nz);
    RESERVE(space, rows->push, n->nx);
}

void steady_reserve(steady_finder *steady, arena *space, const problem_shape *shape,
                    const nama_shape *given)
{
    const dimensions *n = &shape->n;
    nama_shape one_stage = *given;
    one_stage.dynamics_vary = one_stage.weights_vary = false;
    integrator_reserve(&steady->flow, space, shape->equations, 1, n->nu, n->nz);
    evaluator_reserve(&steady->outputs, space, shape->equations, NAMA_OUTPUTS, 1);
    model_reserve(&steady->about, space, shape, &one_stage);
    RESERVE(space, steady->next_state, n->nx);
    RESERVE(space, steady->output_values, n->outputs);
    settled_rows_reserve(&steady->last, space, n);
    settled_rows_reserve(&steady->rows, space, n);
    RESERVE(space, steady->weight, (size_t)n->nx * n->nx);
    RESERVE(space, steady->weighed_at, n->nz + n->signals);
    RESERVE_EACH(space, n->nz, &steady->point, &steady->step, &steady->trial);
    RESERVE_EACH(space, residual_size(n), &steady->residuals, &steady->predictions, &steady->reached);
    doubling_reserve(&steady->doubling, space, n);
}

/* A linearisation outside the domain may have left NaN even in the padding. */
static void take_configured_model(stage_model *about, const problem_data *data)
{
    clear(about->dynamics, (size_t)about->n.nx * about->n.nz);
    model_derive_dynamics(about, data);
    model_derive_outputs(about, data);
}

void steady_forget(steady_finder *steady)
{
    steady->last.count = 0;
    steady->has_weight = false;
}

void steady_take_data(steady_finder *steady, const problem_data *data)
{
    const double *constants = field_of(data, NAMA_CONSTANTS).values;
    evaluator_set_constants(&steady->flow.slope, constants);
    evaluator_set_constants(&steady->outputs, constants);
    take_configured_model(&steady->about, data);
    steady_forget(steady);
}

/* The next state and the outputs at z; and the Jacobians too, if asked for. False unless finite. */
static bool evaluate(steady_finder *steady, const double *z, const double *signals,
                     const problem_data *data, bool with_jacobians)
{
    const stage_model *about = &steady->about;
    const dimensions n = about->n;
    point_list point = {z + n.nu, z, 0, {signals, 1}};
    integrate(&steady->flow, field_of(data, NAMA_PERIOD).values[0], &point, 0, 1,
              (result_list){steady->next_state, 0},
              (result_list){with_jacobians ? about->dynamics : NULL, 0});
    if (steady->outputs.program->size) {
        evaluator_load(&steady->outputs, &point, 0, 1);
        evaluator_run(&steady->outputs, with_jacobians);
        evaluator_read(&steady->outputs, steady->output_values, 0, 1);
        if (with_jacobians)
            evaluator_read_jacobian(&steady->outputs, 0, about->outputs, n.nz, n.nu);
    } else {
        for (int j = 0; j < n.outputs; j++)
            steady->output_values[j] = dot(about->outputs + j * n.nz, z, n.nz);
    }
    if (with_jacobians)
        dense_transpose(about->dynamics_t, about->dynamics, n.nx, n.nz);
    return all_finite(steady->next_state, n.nx) && all_finite(steady->output_values, n.outputs) &&
           (!with_jacobians || (all_finite(about->dynamics, (size_t)n.nx * n.nz) &&
                                all_finite(about->outputs, (size_t)n.outputs * n.nz)));
}

/* Of the point just evaluated, z: minus its drift, and its output error unless `wanted` is NULL. */
static void find_residuals(const steady_finder *steady, const double *z, const double *wanted,
                           double *residuals)
{
    const dimensions *n = &steady->about.n;
    for (int i = 0; i < n->plant_states; i++)
        residuals[i] = z[n->nu + i] - steady->next_state[i];
    for (int j = 0; j < n->outputs; j++)
        residuals[n->nx + j] = wanted ? wanted[j] - steady->output_values[j] : 0;
}

/* predictions = the linear model's residuals after `fraction` of the step. */
static void predict(const steady_finder *steady, double fraction, bool has_outputs)
{
    const stage_model *about = &steady->about;
    const dimensions *n = &about->n;
    const double *step = steady->step;
    for (int i = 0; i < n->plant_states; i++)
        steady->predictions[i] =
            steady->residuals[i] +
            fraction * (step[n->nu + i] - dot(about->dynamics + i * n->nz, step, n->nz));
    for (int j = 0; j < n->outputs; j++)
        steady->predictions[n->nx + j] =
            has_outputs ? steady->residuals[n->nx + j] -
                              fraction * dot(about->outputs + j * n->nz, step, n->nz)
                        : 0;
}

typedef struct {
    const double *z, *outputs /* or NULL */, *signals;
} asked_row;

/* step = from the point to the equilibrium of the model that is linearised there. */
static void find_step(steady_finder *steady, asked_row row, target_finder *finder,
                      const target_demand *demand, const problem_data *data)
{
    const dimensions *n = &steady->about.n;
    add_scaled(steady->step, row.z, -1, steady->point, n->nz);
    predict(steady, 1, row.outputs);
    copy(finder->drift, steady->predictions, n->nx);
    copy(finder->output_error, steady->predictions + n->nx, n->outputs);
    equilibria_forget(&finder->rest);
    target_settle(steady->step, finder, demand, &steady->about, data);
}

static double squared_distance(const double *a, const double *b, double sign, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += (a[i] - sign * b[i]) * (a[i] - sign * b[i]);
    return sum;
}

/* Moves the point along the step, as far as the linear model can be trusted. False if nowhere. */
static bool take_step(steady_finder *steady, asked_row row, const double *push,
                      const problem_data *data)
{
    const dimensions *n = &steady->about.n;
    const double *outputs = steady->residuals + n->nx;
    double before = squared_distance(steady->residuals, push, -1, n->plant_states) +
                    dot(outputs, outputs, padded(n->outputs));
    double fraction = 1;
    for (int halving = 0; halving < MOST_HALVINGS; halving++, fraction /= 2) {
        add_scaled(steady->trial, steady->point, fraction, steady->step, n->nz);
        if (!evaluate(steady, steady->trial, row.signals, data, false))
            continue;
        predict(steady, fraction, row.outputs);
        find_residuals(steady, steady->trial, row.outputs, steady->reached);
        if (squared_distance(steady->reached, steady->predictions, 1, residual_size(n)) <=
            TRUSTED * TRUSTED * fraction * fraction * before) {
            copy(steady->point, steady->trial, n->nz);
            return true;
        }
    }
    return false;
}

static bool is_negligible(const double *step, const double *point, int count)
{
    bool holds = true;
    for (int i = 0; i < count; i++)
        holds &= fabs(step[i]) <= SETTLED * (1 + fabs(point[i]));
    return holds;
}

typedef enum { SEARCH_SETTLED, SEARCH_FAILED, SEARCH_CUT_SHORT } search_ending;

/* Gauss-Newton steps from steady->point. */
static search_ending search(steady_finder *steady, asked_row row, target_finder *finder,
                            const target_demand *demand, const problem_data *data, budget *time)
{
    const dimensions *n = &steady->about.n;
    for (int steps = 0; steps < MOST_STEPS; steps++) {
        if (out_of_time(time))
            return SEARCH_CUT_SHORT;
        if (!evaluate(steady, steady->point, row.signals, data, true))
            break;
        find_residuals(steady, steady->point, row.outputs, steady->residuals);
        find_step(steady, row, finder, demand, data);
        if (is_negligible(steady->step, steady->point, n->nz)) {
            add_scaled(steady->point, steady->point, 1, steady->step, n->nz);
            return SEARCH_SETTLED;
        }
        if (!take_step(steady, row, finder->push, data))
            break;
    }
    return SEARCH_FAILED;
}

/* The equilibrium of a row that was asked for just so, or NULL. */
static const double *known_row(const settled_rows *rows, int k, const double *asked,
                               const dimensions *n)
{
    size_t size = asked_size(n);
    bool is_known =
        k >= 0 && k < rows->count && !memcmp(rows->asked + k * size, asked, size * sizeof *asked);
    return is_known ? rows->found + (size_t)k * n->nz : NULL;
}

/* From the row itself, with the inputs of a neighbour's equilibrium; and for outputs, its states. */
static void choose_start(steady_finder *steady, asked_row row, const double *neighbour,
                         const double *state, const input_ranges *ranges)
{
    const dimensions *n = &steady->about.n;
    copy(steady->point, row.z, n->nz);
    if (neighbour)
        copy(steady->point, neighbour, n->inputs);
    else
        guess_inner_input(steady->point, ranges, n);
    if (row.outputs)
        copy(steady->point + n->nu, neighbour ? neighbour + n->nu : state, n->plant_states);
}

/* Moves the target's rows to equilibria. The search for outputs starts from `state`. */
static void settle_rows(steady_finder *steady, stage_target *target, target_finder *finder,
                        const target_demand *demand, const double *state, const input_ranges *ranges,
                        const problem_data *data, budget *time)
{
    const dimensions *n = &steady->about.n;
    settled_rows rows = steady->rows, last = steady->last;
    rows.kind = demand->by_outputs + 2 * demand->by_states;
    rows.count = 0;
    copy(rows.push, finder->push, n->nx);
    bool is_alike = rows.kind == last.kind && !memcmp(rows.push, last.push, n->nx * sizeof(double));
    for (int k = 0; k < target->count; k++, rows.count++) {
        double *z = target->reference + (size_t)k * n->nz, *found = rows.found + (size_t)k * n->nz;
        double *asked = rows.asked + (size_t)k * asked_size(n), *outputs = asked + n->nz;
        asked_row row = {asked, demand->by_outputs ? outputs : NULL, outputs + n->outputs};
        copy(asked, z, n->nz);
        clear(asked + n->nu + n->plant_states, n->states - n->plant_states);
        copy(outputs, finder->output_rows + (size_t)k * n->outputs, n->outputs);
        copy(outputs + n->outputs, row_of(demand->request.signals, k, n->signals), n->signals);
        const double *known = known_row(&rows, k - 1, asked, n);
        for (int later = 0; is_alike && !known && later < 2; later++)
            known = known_row(&last, k + later, asked, n);
        if (!known) {
            const double *neighbour = k ? found - n->nz : last.count ? last.found : NULL;
            choose_start(steady, row, neighbour, state, ranges);
            search_ending ending = search(steady, row, finder, demand, data, time);
            if (ending == SEARCH_FAILED && k == 0 && neighbour) { /* the last request may be absurd */
                choose_start(steady, row, NULL, state, ranges);
                ending = search(steady, row, finder, demand, data, time);
            }
            /* From another state, a search for outputs may succeed. */
            if (ending == SEARCH_CUT_SHORT || (ending == SEARCH_FAILED && row.outputs))
                asked[0] = NAN; /* so that it is searched for again */
        }
        copy(found, known ? known : steady->point, n->nz);
        copy(z, found, n->nz);
    }
    steady->last = rows;
    steady->rows = last;
}

/* The cost-to-go of the model linearised at z. */
static const double *terminal_weight(steady_finder *steady, const double *z, const double *signals,
                                     const problem_data *data, const riccati_workspace *riccati)
{
    stage_model *about = &steady->about;
    const dimensions n = about->n;
    if (steady->has_weight && !memcmp(steady->weighed_at, z, n.nz * sizeof *z) &&
        !memcmp(steady->weighed_at + n.nz, signals, n.signals * sizeof *signals))
        return steady->weight;
    copy(steady->weighed_at, z, n.nz);
    copy(steady->weighed_at + n.nz, signals, n.signals);
    steady->has_weight = true;
    if (!evaluate(steady, z, signals, data, true))
        take_configured_model(about, data);
    model_derive_stage_weight(about, data, n.horizon - 1, about->weight);
    endless_cost(steady->weight, about, n.horizon, &steady->doubling, riccati);
    return steady->weight;
}

target_demand steady_find_target(steady_finder *steady, derived_values *derived,
                                 const nama_request *request, double *state)
{
    const nama_settings *settings = derived->settings;
    stage_model *model = &derived->model;
    stage_target *target = &derived->target;
    const dimensions n = model->n;
    target_demand demand =
        target_read(target, state, &derived->finder, request, model, derived->data);
    if (demand.settles) {
        budget time = {settings->clock, settings->clock() + TIME_SHARE * settings->deadline, 0};
        settle_rows(steady, target, &derived->finder, &demand, state, &derived->ranges, derived->data,
                    &time);
    }
    /* An equilibrium may not have been found, but the outputs that were asked for still count. */
    target->has_output_gaps = demand.by_outputs && !steady->outputs.program->size;
    target_finish(target, &derived->finder, &demand, model);
    if (!field_of(derived->data, NAMA_WEIGHT_QN).length)
        copy(model->terminal_weight,
             terminal_weight(steady, reference_at(target, n.horizon, n.nz),
                             row_of(demand.request.signals, n.horizon, n.signals), derived->data,
                             &derived->riccati),
             (size_t)n.nx * n.nx);
    return demand;
}
