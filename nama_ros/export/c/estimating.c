#include "estimating.h"

#include <math.h>

static nama_observer observer_in(exported_memory *memory)
{
    nama_observer observer = DESIGN.observer;
    observer.estimate = memory->estimate;
    observer.innovation = memory->scratch;
    observer.next_state = memory->scratch + EXPORTED_MEASUREMENTS;
    return observer;
}

/* out += factor * map x */
static void add_mapped(double *out, double factor, const double *map, const double *x, int rows,
                       int columns)
{
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            out[i] += factor * map[i * columns + j] * x[j];
}

void find_first_state(exported_memory *memory, const double *measurement, const double *acting,
                      double *state)
{
    const nama_observer *observer = &DESIGN.observer;
    const first_estimate_design *first = &DESIGN.first_estimate;
    if (!EXPORTED_HAS_OBSERVER) {
        copy(state, measurement, EXPORTED_STATES);
        return;
    }
    double *measured = memory->scratch, *shown = measured + EXPORTED_MEASUREMENTS;
    copy(measured, measurement, EXPORTED_MEASUREMENTS);
    add_mapped(measured, -1, observer->D, acting, EXPORTED_MEASUREMENTS, EXPORTED_INPUTS);
    clear(shown, EXPORTED_STATES);
    add_mapped(shown, 1, first->to_state, measured, EXPORTED_STATES, EXPORTED_MEASUREMENTS);
    if (first->near) {
        for (int i = 0; i < EXPORTED_STATES; i++)
            shown[i] = isnan(first->near[i]) ? shown[i] : first->near[i];
        nama_place_angles(memory->solver, shown);
        add_mapped(measured, -1, observer->C, shown, EXPORTED_MEASUREMENTS, EXPORTED_STATES);
        for (int i = 0; i < EXPORTED_MEASUREMENTS; i++)
            if (observer->periods[i] > 0)
                measured[i] = remainder(measured[i], observer->periods[i]);
        add_mapped(shown, 1, first->to_state, measured, EXPORTED_STATES, EXPORTED_MEASUREMENTS);
    }
    copy(state, first->offset, EXPORTED_STATES);
    add_mapped(state, 1, first->to_rest, shown, EXPORTED_STATES, EXPORTED_STATES);
}

/* The input that reaches the plant in the last substep before the delay's final `left` substeps. */
static const double *input_before(const exported_memory *memory, int left)
{
    return memory->sent[left / DESIGN.predictor.substeps];
}

void advance_estimate(exported_memory *memory)
{
    if (!EXPORTED_HAS_OBSERVER || !memory->has_estimate)
        return;
    nama_observer observer = observer_in(memory);
    const int period = DESIGN.predictor.substeps, delay = DESIGN.delay_substeps;
    const double *newer = input_before(memory, delay);
    const double *older = input_before(memory, delay + period - 1);
    double *mean = observer.next_state + EXPORTED_STATES;
    for (int i = 0; i < EXPORTED_INPUTS; i++)
        mean[i] = newer[i] + (older[i] - newer[i]) * (delay % period) / period;
    nama_observer_predict(&observer, mean, memory->signals);
}

const double *estimate_state(exported_memory *memory, const double *measurement, double *disturbance)
{
    if (!EXPORTED_HAS_OBSERVER) {
        copy(memory->state, measurement, EXPORTED_STATES);
        return NULL;
    }
    nama_observer observer = observer_in(memory);
    const double *acting = input_before(memory, DESIGN.delay_substeps);
    advance_estimate(memory);
    if (!memory->has_estimate || !nama_observer_correct(&observer, measurement, acting)) {
        clear(memory->estimate, EXPORTED_ESTIMATE_SIZE);
        find_first_state(memory, measurement, acting, memory->estimate);
        memory->has_estimate = true;
    }
    copy(memory->state, memory->estimate, EXPORTED_STATES);
    nama_observer_push(&observer, disturbance);
    return observer.disturbances ? disturbance : NULL;
}

void predict_state(exported_memory *memory, exported_preview signals, const double *disturbance)
{
    const int period = DESIGN.predictor.substeps, delay = DESIGN.delay_substeps;
    if (!delay)
        return;
    nama_predictor predictor = DESIGN.predictor;
    predictor.driven = memory->scratch;
    nama_place_angles(memory->solver, memory->state); /* the model holds in one turn alone */
    for (int done = 0, substeps; done < delay; done += substeps) {
        int left = delay - done, row = min_int(done / period, signals.rows - 1);
        substeps = (left - 1) % period + 1; /* until the next input arrives */
        if (EXPORTED_SIGNALS)
            substeps = min_int(substeps, period - done % period);
        nama_predict(&predictor, memory->state, substeps, input_before(memory, left - 1),
                     signals.values + row * EXPORTED_SIGNALS, disturbance);
    }
}
