/* The extended Kalman filter. Its sensors' noises are independent, so it takes the measured values
 * one at a time, and inverts no matrix. */
#include "nama_estimation.h"

#include "estimation/vectors.h"

/* Of the search for a first state. */
#define MOST_SEARCH_STEPS 30
#define MOST_SEARCH_HALVINGS 12
#define LEAST_SEARCH_GAIN 1e-3
/* In standard deviations for each measured value: a state that errs by less gives the measurement. */
#define GOOD_FIT 3.0

/* The parts of the workspace. */
typedef struct {
    int states, whole, columns;                 /* the sizes of x, of (x, d) and of (x, u) */
    double *innovation, *slopes;                /* the outputs' Jacobian */
    double *step_slopes, *transition, *product; /* a row for each state */
    double *argument, *next, *change, *spread, *gain, *start, *best;
} filter_parts;

static filter_parts parts_of(const nama_extended_observer *observer)
{
    int states = observer->plant.states, inputs = observer->plant.inputs;
    filter_parts parts = {
        .states = states, .whole = states + observer->disturbances, .columns = states + inputs};
    size_t width = parts.whole + inputs;
    parts.innovation = observer->workspace;
    parts.slopes = parts.innovation + observer->measured;
    parts.step_slopes = parts.slopes + observer->measured * width;
    parts.transition = parts.step_slopes + states * width;
    parts.product = parts.transition + states * width;
    parts.argument = parts.product + states * width;
    parts.next = parts.argument + width;
    parts.change = parts.next + width;
    parts.spread = parts.change + width;
    parts.gain = parts.spread + width;
    parts.start = parts.gain + width;
    parts.best = parts.start + width;
    return parts;
}

static void add_multiple(double *restrict out, double factor, const double *restrict x, int count)
{
    for (int i = 0; factor != 0 && i < count; i++)
        out[i] += factor * x[i];
}

static double inner_product(const double *a, const double *b, int count)
{
    double sum = 0;
    add_product(&sum, a, b, 1, count);
    return sum;
}

static bool has_estimate(const nama_extended_observer *observer)
{
    return observer->covariance[0] > 0;
}

void nama_extended_reset(const nama_extended_observer *observer)
{
    size_t whole = observer->plant.states + observer->disturbances;
    memset(observer->covariance, 0, whole * whole * sizeof(double));
}

static bool is_in_domain(const nama_extended_observer *observer, const filter_parts *parts,
                         nama_point at)
{
    return are_finite(observer->estimate, parts->whole) &&
           nama_model_evaluate(observer->plant.model, NAMA_DYNAMICS, at, parts->next, NULL);
}

/* With the outputs' Jacobian. False unless they are finite. */
static bool find_innovation(const nama_extended_observer *observer, const filter_parts *parts,
                            const double *measurement, nama_point at)
{
    const double *expected = observer->measures_outputs ? parts->innovation : at.state;
    if (observer->measures_outputs && !nama_model_evaluate(observer->plant.model, NAMA_OUTPUTS, at,
                                                           parts->innovation, parts->slopes))
        return false;
    for (int i = 0; i < observer->measured; i++)
        parts->innovation[i] = wrapped(measurement[i] - expected[i], observer->periods[i]);
    return true;
}

static bool is_plausible(const nama_extended_observer *observer, const filter_parts *parts)
{
    bool holds = true;
    for (int i = 0; i < observer->measured; i++)
        holds &= fabs(parts->innovation[i]) < observer->most_innovation[i];
    return holds;
}

/* What measured value `k` shows of a change of (x, d). */
static double shown(const nama_extended_observer *observer, const filter_parts *parts, int k,
                    const double *change)
{
    return observer->measures_outputs
               ? inner_product(parts->slopes + (size_t)k * parts->columns, change, parts->states)
               : change[k];
}

/* Updates the covariance, and finds the change of the estimate that the innovation calls for. */
static void weigh_innovation(const nama_extended_observer *observer, const filter_parts *parts)
{
    size_t whole = parts->whole;
    double *P = observer->covariance, *spread = parts->spread, *gain = parts->gain;
    memset(parts->change, 0, whole * sizeof(double));
    for (int k = 0; k < observer->measured; k++) {
        double noise = observer->sensor_variances[k];
        for (size_t i = 0; i < whole; i++)
            spread[i] = shown(observer, parts, k, P + i * whole);
        double variance = shown(observer, parts, k, spread) + noise;
        for (size_t i = 0; i < whole; i++)
            gain[i] = spread[i] / variance;
        add_multiple(parts->change, parts->innovation[k] - shown(observer, parts, k, parts->change),
                     gain, whole);
        /* Joseph's form, which stays positive where the sensor is far surer than the estimate. */
        for (size_t i = 0; i < whole; i++) {
            double *row = P + i * whole;
            add_multiple(row, -gain[i], spread, whole);
            add_multiple(row, noise * gain[i] - shown(observer, parts, k, row), gain, whole);
        }
        for (size_t i = 0; i < whole; i++)
            for (size_t j = 0; j < i; j++)
                P[i * whole + j] = P[j * whole + i] = (P[i * whole + j] + P[j * whole + i]) / 2;
    }
}

static void weigh_first_innovation(const nama_extended_observer *observer, const filter_parts *parts)
{
    nama_extended_reset(observer);
    for (size_t i = 0; i < (size_t)parts->whole; i++)
        observer->covariance[i * parts->whole + i] = observer->first_variances[i];
    weigh_innovation(observer, parts);
}

/* The innovation's length in standard deviations; infinite where the outputs have no value. */
static double find_misfit(const nama_extended_observer *observer, const filter_parts *parts,
                          const double *measurement, nama_point at)
{
    if (!find_innovation(observer, parts, measurement, at))
        return INFINITY;
    double length = 0;
    for (int i = 0; i < observer->measured; i++)
        length = hypot(length, parts->innovation[i] / sqrt(observer->sensor_variances[i]));
    return length;
}

/* Damped Gauss-Newton steps, from the estimate to a state that gives the outputs. Returns its misfit.
 */
static double fit_outputs(const nama_extended_observer *observer, const filter_parts *parts,
                          const double *measurement, nama_point at)
{
    size_t bytes = parts->states * sizeof(double);
    double misfit = find_misfit(observer, parts, measurement, at);
    for (int step = 0; step < MOST_SEARCH_STEPS && misfit > 0 && isfinite(misfit); step++) {
        double reached = INFINITY, fraction = 1;
        weigh_first_innovation(observer, parts);
        memcpy(parts->start, observer->estimate, bytes);
        for (int halving = 0; halving < MOST_SEARCH_HALVINGS; halving++, fraction /= 2) {
            add_multiple(observer->estimate, fraction, parts->change, parts->states);
            if ((reached = find_misfit(observer, parts, measurement, at)) < misfit)
                break;
            memcpy(observer->estimate, parts->start, bytes);
        }
        if (!(reached < (1 - LEAST_SEARCH_GAIN) * misfit))
            return reached < misfit ? reached : misfit;
        misfit = reached;
    }
    return misfit;
}

/* The first guess that leads to a good fit within the domain wins, and else the best fit. */
static void search_for_state(const nama_extended_observer *observer, const filter_parts *parts,
                             const double *measurement, nama_point at)
{
    size_t bytes = parts->states * sizeof(double);
    double least = INFINITY, good = GOOD_FIT * sqrt(observer->measured);
    memcpy(parts->best, observer->guesses, bytes);
    for (int k = 0; k < observer->guess_count && least > good; k++) {
        memcpy(observer->estimate, observer->guesses + (size_t)k * parts->states, bytes);
        double misfit = fit_outputs(observer, parts, measurement, at);
        if (!is_in_domain(observer, parts, at))
            misfit = 2 * (misfit + good);
        if (misfit < least) {
            least = misfit;
            memcpy(parts->best, observer->estimate, bytes);
        }
    }
    memcpy(observer->estimate, parts->best, bytes);
}

static bool start_estimate(const nama_extended_observer *observer, const filter_parts *parts,
                           const double *measurement, nama_point at)
{
    memset(observer->estimate, 0, parts->whole * sizeof(double));
    if (observer->measures_outputs)
        search_for_state(observer, parts, measurement, at);
    else
        memcpy(observer->estimate, measurement, parts->states * sizeof(double));
    if (!find_innovation(observer, parts, measurement, at) || !is_plausible(observer, parts)) {
        nama_extended_reset(observer);
        return false;
    }
    weigh_first_innovation(observer, parts);
    return true;
}

bool nama_extended_correct(const nama_extended_observer *observer, const double *measurement,
                           const double *input, const double *signals)
{
    filter_parts parts = parts_of(observer);
    nama_point at = {observer->estimate, input, signals};
    if (has_estimate(observer) && find_innovation(observer, &parts, measurement, at) &&
        is_plausible(observer, &parts)) {
        weigh_innovation(observer, &parts);
        add_multiple(observer->estimate, 1, parts.change, parts.whole);
        if (is_in_domain(observer, &parts, at))
            return true;
    }
    return start_estimate(observer, &parts, measurement, at);
}

/* The point at which the disturbed plant takes the equations. */
static nama_point shifted_point(const nama_extended_observer *observer, const filter_parts *parts,
                                const double *input, const double *signals)
{
    double *point = parts->argument;
    memcpy(point, observer->estimate, parts->states * sizeof *point);
    memcpy(point + parts->states, input, observer->plant.inputs * sizeof *point);
    add_product(point, observer->shifts, observer->estimate + parts->states, parts->columns,
                observer->disturbances);
    return (nama_point){point, point + parts->states, signals};
}

/* The next state's Jacobian on (x, d). */
static void find_transition(const nama_extended_observer *observer, const filter_parts *parts)
{
    size_t states = parts->states, disturbances = observer->disturbances;
    for (size_t i = 0; i < states; i++) {
        const double *slopes = parts->step_slopes + i * parts->columns;
        double *row = parts->transition + i * parts->whole;
        memcpy(row, slopes, states * sizeof *row);
        for (size_t k = 0; k < disturbances; k++)
            row[states + k] = observer->directions[i * disturbances + k];
        for (size_t j = 0; disturbances && j < (size_t)parts->columns; j++)
            add_multiple(row + states, slopes[j], observer->shifts + j * disturbances, disturbances);
    }
}

/* A model errs most while the plant moves fast. Such an error passes, and must not be learnt as d. */
static void find_passing_variances(const nama_extended_observer *observer, const filter_parts *parts)
{
    for (int k = 0; k < observer->disturbances; k++) {
        double along = 0, length = 0;
        for (size_t i = 0; i < (size_t)parts->states; i++) {
            double entry = parts->transition[i * parts->whole + parts->states + k];
            along += entry * (observer->estimate[i] - parts->start[i]) / observer->first_variances[i];
            length += entry * entry / observer->first_variances[i];
        }
        double deviation = length > 0 ? observer->motion_shares[k] * along / length : 0;
        parts->spread[k] = observer->passing_variances[k] + deviation * deviation;
    }
}

/* P = F P F' + Q, where F's rows for d are those of the identity. */
static void spread_covariance(const nama_extended_observer *observer, const filter_parts *parts)
{
    size_t states = parts->states, whole = parts->whole;
    double *P = observer->covariance;
    const double *F = parts->transition;
    memset(parts->product, 0, states * whole * sizeof *P);
    for (size_t i = 0; i < states; i++)
        for (size_t k = 0; k < whole; k++)
            add_multiple(parts->product + i * whole, F[i * whole + k], P + k * whole, whole);
    for (size_t i = 0; i < states; i++) {
        double *row = parts->product + i * whole;
        for (size_t k = states; k < whole; k++) {
            P[i * whole + k] = P[k * whole + i] = row[k];
            row[k] += F[i * whole + k] * parts->spread[k - states];
        }
        for (size_t j = 0; j <= i; j++)
            P[i * whole + j] = P[j * whole + i] = inner_product(row, F + j * whole, whole);
    }
    add_multiple(P, 1, observer->process_covariance, whole * whole);
}

/* Scaling a row with its column keeps the matrix positive. */
static void bound_covariance(const nama_extended_observer *observer, size_t whole)
{
    double *P = observer->covariance;
    for (size_t i = 0; i < whole; i++) {
        if (!(P[i * whole + i] > observer->most_variances[i]))
            continue;
        double factor = sqrt(observer->most_variances[i] / P[i * whole + i]);
        for (size_t j = 0; j < whole; j++) {
            P[i * whole + j] *= factor;
            P[j * whole + i] *= factor;
        }
    }
}

void nama_extended_predict(const nama_extended_observer *observer, const double *input,
                           const double *signals)
{
    if (!has_estimate(observer))
        return;
    filter_parts parts = parts_of(observer);
    nama_point at = shifted_point(observer, &parts, input, signals);
    double *estimate = observer->estimate;
    memcpy(parts.start, estimate, parts.states * sizeof *estimate);
    bool is_defined = nama_model_step(observer->plant.model, observer->plant.period, at, estimate,
                                      parts.step_slopes);
    add_product(estimate, observer->directions, estimate + parts.states, parts.states,
                observer->disturbances);
    find_transition(observer, &parts);
    find_passing_variances(observer, &parts);
    spread_covariance(observer, &parts);
    bound_covariance(observer, parts.whole);
    if (!is_defined || !are_finite(observer->covariance, parts.whole * parts.whole))
        nama_extended_reset(observer);
}

void nama_extended_predict_through(const nama_extended_observer *observer,
                                   const nama_nonlinear_predictor *predictor, const nama_spell *spells,
                                   int count, const double *mean, const double *signals)
{
    filter_parts parts = parts_of(observer);
    double *in_order = parts.change, *even = parts.best; /* a prediction uses neither */
    bool is_defined = has_estimate(observer);
    memcpy(in_order, observer->estimate, parts.states * sizeof *in_order);
    memcpy(even, observer->estimate, parts.states * sizeof *even);
    for (const nama_spell *spell = spells; is_defined && spell < spells + count; spell++)
        is_defined = nama_predict_nonlinear(predictor, in_order, spell->substeps, spell->input, signals, NULL) &&
                     nama_predict_nonlinear(predictor, even, spell->substeps, mean, signals, NULL);
    nama_extended_predict(observer, mean, signals);
    for (int i = 0; is_defined && i < parts.states; i++)
        observer->estimate[i] += in_order[i] - even[i];
}

void nama_extended_push(const nama_extended_observer *observer, const double *input,
                        const double *signals, double *push)
{
    const nama_nonlinear_plant *plant = &observer->plant;
    filter_parts parts = parts_of(observer);
    nama_point plain = {observer->estimate, input, signals};
    nama_point shifted = shifted_point(observer, &parts, input, signals);
    size_t bytes = parts.states * sizeof *push;
    bool is_defined = true;
    memset(push, 0, bytes);
    if (memcmp(shifted.state, plain.state, bytes) ||
        memcmp(shifted.input, input, plant->inputs * sizeof *input)) {
        is_defined = nama_model_step(plant->model, plant->period, shifted, push, NULL) &&
                     nama_model_step(plant->model, plant->period, plain, parts.next, NULL);
        add_multiple(push, -1, parts.next, parts.states);
    }
    add_product(push, observer->directions, observer->estimate + parts.states, parts.states,
                observer->disturbances);
    if (!is_defined)
        memset(push, 0, bytes);
}
