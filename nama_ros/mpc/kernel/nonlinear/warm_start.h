/* The last plan as the first guess of a nonlinear solve. */
#ifndef NAMA_WARM_START_H
#define NAMA_WARM_START_H

#include "nonlinear/nonlinear.h"

/* Moves the memory a period on, and starts the iterate from it. False if that is of no use. */
bool guess_warm(nonlinear_solver *solver, const derived_values *derived, solve_memory *memory);

#endif
