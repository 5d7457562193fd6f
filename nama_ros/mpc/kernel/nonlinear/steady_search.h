/* The search for the equilibrium of one row of a nonlinear model's target. */
#ifndef NAMA_STEADY_SEARCH_H
#define NAMA_STEADY_SEARCH_H

#include "nonlinear/steady.h"

typedef struct {
    const double *z, *outputs /* or NULL */, *signals;
} asked_row;

typedef struct {
    const double *neighbour; /* another equilibrium, or NULL */
    const double *state;     /* the plant's */
    bool is_first; /* whether the row is the first, so that its neighbour is a past solve's */
} search_start;

INLINE int residual_size(const dimensions *n) { return n->nx + padded(n->outputs); }

/* The next state and the outputs at z; and the Jacobians too, if asked for. False unless finite. */
bool steady_evaluate(steady_finder *steady, const double *z, const double *signals,
                     const problem_data *data, bool with_jacobians);

/* found = the row's equilibrium, or what comes nearest. False if it is worth another search. */
bool steady_settle(double *found, steady_finder *steady, asked_row row, search_start start,
                   target_finder *finder, const target_demand *demand, const input_ranges *ranges,
                   const problem_data *data, budget *time);

#endif
