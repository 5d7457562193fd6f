/* From a measurement to the state that a solve starts from: the observer's update, and the prediction
 * over a delay. The caller designs their matrices, which are row by row, and owns every array. */
#ifndef NAMA_ESTIMATION_H
#define NAMA_ESTIMATION_H

#include <stdbool.h>

/* The next state is A x + B u + E s + c + push, for inputs u and signals s. */
typedef struct {
    int states, inputs, signals;
    const double *A, *B, *E, *c;
} nama_plant;

/* A Kalman filter on the state x and a constant disturbance d. */
typedef struct {
    nama_plant plant;
    int disturbances, measured;
    const double *directions;        /* push = directions d */
    const double *C, *D;             /* it measures C x + D u */
    const double *periods;           /* of each measured value, or 0 if it does not wrap */
    const double *gain;              /* from the innovation to the change of (x, d) */
    const double *most_innovation;   /* a larger one is no noise */
    double *estimate;                /* (x, d) */
    double *innovation, *next_state; /* workspace */
} nama_observer;

/* `input` is the one in force at the measurement. False, with nothing changed, if the innovation is
 * too large. */
bool nama_observer_correct(const nama_observer *observer, const double *measurement,
                           const double *input);

/* Moves the estimate one period on. */
void nama_observer_predict(const nama_observer *observer, const double *input, const double *signals);

void nama_observer_push(const nama_observer *observer, double *push);

/* The plant over whole periods and fractions of one. */
typedef struct {
    nama_plant plant;
    int substeps; /* in a period */
    /* For each k from 0 to `substeps`, the map from (x, what drives x in a period) to x after k. */
    const double *flows;
    double *driven; /* workspace: those two */
} nama_predictor;

/* Moves `state` on by so many substeps. `push` may be NULL. */
void nama_predict(const nama_predictor *predictor, double *state, int substeps, const double *input,
                  const double *signals, const double *push);

#endif
