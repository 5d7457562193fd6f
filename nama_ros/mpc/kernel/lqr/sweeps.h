/* The x-update: one sweep backward and one forward through a Riccati factor. */
#ifndef NAMA_SWEEPS_H
#define NAMA_SWEEPS_H

#include "lqr/riccati.h"
#include "problem/limits.h"

/* The stages before `own_stages` use the factor `own`, and the rest use `base`. */
typedef struct {
    const stage_model *model;
    const riccati_factor *base, *own;
    int own_stages;
} feedback_law;

/* Each stage's constant term of the dynamics. NULL values are zero. */
typedef struct {
    const double *values;
    size_t step;
} stage_offsets;

typedef struct {
    double *gradient; /* of the cost, on a trajectory; zero between sweeps */
    double *whitened; /* V' times a stage's gradient */
} sweep_workspace;

void sweeps_reserve(sweep_workspace *work, arena *space, const dimensions *n);

/* Sets the feedforward to the response to the gradient, which is zero after `last_stage`. */
void sweep_backward(const feedback_law *law, const sweep_workspace *work, int last_stage,
                    double *feedforward);

/* Fills in z from its first state, for `stages` stages. */
void sweep_forward(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                   int stages, double *z);

/* The same to the end, with every input made finite and kept within its ranges. */
void sweep_clipped(const feedback_law *law, const double *feedforward, stage_offsets offsets,
                   const input_ranges *ranges, double *z);

/* Clips a trajectory's inputs. False if its states no longer follow from them. */
bool clip_round_off(const dimensions *n, const input_ranges *ranges, double *z);

/* Of a sweep each way, in multiplications. */
double sweep_cost(const dimensions *n);

#endif
