#include "nama_estimation.h"

#include "estimation/vectors.h"

/* drive = B u + E s + c */
static void find_drive(double *drive, const nama_plant *plant, const double *input,
                       const double *signals)
{
    memcpy(drive, plant->c, plant->states * sizeof *drive);
    add_product(drive, plant->B, input, plant->states, plant->inputs);
    add_product(drive, plant->E, signals, plant->states, plant->signals);
}

bool nama_observer_correct(const nama_observer *observer, const double *measurement,
                           const double *input)
{
    int states = observer->plant.states, measured = observer->measured;
    double *innovation = observer->innovation;
    memset(innovation, 0, measured * sizeof *innovation);
    add_product(innovation, observer->C, observer->estimate, measured, states);
    add_product(innovation, observer->D, input, measured, observer->plant.inputs);
    for (int i = 0; i < measured; i++) {
        innovation[i] = wrapped(measurement[i] - innovation[i], observer->periods[i]);
        if (!(fabs(innovation[i]) < observer->most_innovation[i]))
            return false;
    }
    add_product(observer->estimate, observer->gain, innovation, states + observer->disturbances,
                measured);
    return true;
}

void nama_observer_predict(const nama_observer *observer, const double *input, const double *signals)
{
    int states = observer->plant.states;
    double *next = observer->next_state;
    find_drive(next, &observer->plant, input, signals);
    add_product(next, observer->plant.A, observer->estimate, states, states);
    add_product(next, observer->directions, observer->estimate + states, states,
                observer->disturbances);
    memcpy(observer->estimate, next, states * sizeof *next);
}

void nama_observer_push(const nama_observer *observer, double *push)
{
    int states = observer->plant.states;
    memset(push, 0, states * sizeof *push);
    add_product(push, observer->directions, observer->estimate + states, states,
                observer->disturbances);
}

void nama_predict(const nama_predictor *predictor, double *state, int substeps, const double *input,
                  const double *signals, const double *push)
{
    size_t states = predictor->plant.states;
    double *drive = predictor->driven + states;
    find_drive(drive, &predictor->plant, input, signals);
    for (size_t i = 0; push && i < states; i++)
        drive[i] += push[i];
    for (int left = substeps; left > 0; left -= predictor->substeps) {
        int now = left < predictor->substeps ? left : predictor->substeps;
        memcpy(predictor->driven, state, states * sizeof *state);
        memset(state, 0, states * sizeof *state);
        add_product(state, predictor->flows + now * states * 2 * states, predictor->driven, states,
                    2 * states);
    }
}
