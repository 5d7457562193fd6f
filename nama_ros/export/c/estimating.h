/* From a measurement to the state on which the next input will act. */
#ifndef NAMA_EXPORT_ESTIMATING_H
#define NAMA_EXPORT_ESTIMATING_H

#include "commands.h"

/* The state as one measurement shows it. `acting` counts only where it feeds through. */
void find_first_state(exported_memory *memory, const double *measurement, const double *acting,
                      double *state);

/* Moves the observer over the period that has just ended. */
void advance_estimate(exported_memory *memory);

/* Leaves the state in memory->state. Returns `disturbance`, with the observer's estimate in it, or
 * NULL if it makes none. */
const double *estimate_state(exported_memory *memory, const double *measurement, double *disturbance);

/* Moves memory->state over the delay. The first row of `signals` is for now. */
void predict_state(exported_memory *memory, exported_preview signals, const double *disturbance);

#endif
