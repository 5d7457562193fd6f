/* The extended Kalman filter takes a measurement. Its sensors' noises are independent, so it takes
 * the measured values one at a time, and inverts no matrix. */
#include "estimation/extended.h"

/* Of the search for a first state. */
#define MOST_SEARCH_STEPS 30
#define MOST_SEARCH_HALVINGS 12
#define LEAST_SEARCH_GAIN 1e-3
/* In standard deviations for each measured value: a state that errs by less gives the measurement. */
#define GOOD_FIT 3.0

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
    filter_parts parts = filter_parts_of(observer);
    nama_point at = {observer->estimate, input, signals};
    if (is_started(observer) && find_innovation(observer, &parts, measurement, at) &&
        is_plausible(observer, &parts)) {
        weigh_innovation(observer, &parts);
        add_multiple(observer->estimate, 1, parts.change, parts.whole);
        if (is_in_domain(observer, &parts, at))
            return true;
    }
    return start_estimate(observer, &parts, measurement, at);
}
