/* From a measurement to the state on which the next input will act. */
#ifndef NAMA_EXPORT_ESTIMATING_H
#define NAMA_EXPORT_ESTIMATING_H

#include "commands.h"

/* Moves the observer over the period that has just ended. Returns the mean input that acted in it,
 * or NULL if there is no estimate. */
const double *advance_estimate(exported_memory *memory);

/* Writes memory->state, and with an observer the disturbance. False if it finds no finite ones. */
bool estimate_state(exported_memory *memory, const double *measurement, const double *signals,
                    double *disturbance);

/* Moves memory->state over the delay. The first row of `signals` is for now. */
void predict_state(exported_memory *memory, exported_preview signals, const double *disturbance);

#endif
