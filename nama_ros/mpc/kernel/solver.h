/* The solver's parts, by how long they live. Only the functions of nama.h see the whole. */
#ifndef NAMA_SOLVER_H
#define NAMA_SOLVER_H

#include "lqr/regulator.h"
#include "nonlinear/nonlinear.h"
#include "problem/validation.h"
#include "qp.h"

struct nama_solver {
    problem_shape shape; /* from creation */

    problem_data data; /* until set again */
    nama_settings settings;

    derived_values derived; /* until their data change */

    solve_memory memory; /* between solves */

    struct { /* one call */
        validation_workspace validation;
        regulator_workspace regulator;
        optimiser optimiser;
        plan_workspace plans;
    } work;

    nonlinear_solver nonlinear; /* only with equations */
};

#endif
