/* All that Python worked out from the file. The export writes it as constants. */
#ifndef NAMA_EXPORT_DESIGN_H
#define NAMA_EXPORT_DESIGN_H

#include "nama.h"
#include "nama_estimation.h"

typedef struct {
    const double *offsets; /* or NULL; the constant terms of linear expressions, which rows lack */
    bool is_fixed;         /* other limits would need another terminal set, or it has none */
} constraint_design;

/* The first estimate agrees with the measurement, and is as near to rest as that allows. */
typedef struct {
    const double *to_state;         /* from a measurement */
    const double *near;             /* or NULL; where angles start, but NAN for a measured one */
    const double *to_rest, *offset; /* from that state to the estimate */
} first_estimate_design;

typedef struct {
    nama_shape shape;
    nama_settings settings;
    const nama_change *data;
    int data_count;

    const constraint_design *constraints;
    const double *constants;
    const int *constant_is_fixed; /* it went into a matrix, or into the terminal set */
    bool terminal_set_follows_weights, terminal_set_follows_limits;

    const double *initial_input; /* NULL: the steady one */
    const double *signals, *max_signal;
    int disturbances;
    bool measures_inputs;
    int substeps, delay_substeps; /* in a period, and in the delay */
    int delay_rows;               /* of a preview */

    /* The estimators lack their model, estimate and workspace, which are in the memory. */
    nama_observer observer;
    first_estimate_design first_estimate;
    nama_predictor predictor;
    /* Or NULL. With it, these take the place of those. */
    const nama_equations *model;
    nama_extended_observer extended;
    const double *usual_input; /* acts before its first measurement */
    nama_nonlinear_predictor nonlinear_predictor;
} controller_design;

/* @design */

#endif
