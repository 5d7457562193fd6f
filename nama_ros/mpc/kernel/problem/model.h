/* The dynamics and the weights on a stage's padded z, derived from the data. */
#ifndef NAMA_MODEL_H
#define NAMA_MODEL_H

#include "problem/data.h"

typedef struct {
    dimensions n;
    const bool *is_held;
    size_t dynamics_step, weight_step; /* to the next stage's; 0 if it is the same */
    double *dynamics, *dynamics_t;     /* nx x nz, and transposed */
    double *outputs;                   /* outputs x nz */
    bool feeds_through;                /* whether an input shows in the outputs at once */
    double *weight, *terminal_weight;
    bool is_diagonal; /* whether the weight is one diagonal matrix */
    double *weight_diagonal;
    /* Whether it is one but for `coupling`: between each input and the previous one. */
    bool is_nearly_diagonal;
    double *coupling;
    /* Only while a nonlinear problem is being solved, and otherwise NULL: */
    const double *stage_outputs; /* the outputs' Jacobian at each stage, in place of `outputs` */
    const double *curvature; /* for each stage's z, what the factor adds to the weight's diagonal */
    const double *linearised_at;              /* the trajectory towards which that curvature pulls */
    double *output_weight, *weighted_outputs; /* workspace: a stage's Qy, and Qy times `outputs` */
} stage_model;

void model_reserve(stage_model *model, arena *space, const problem_shape *shape,
                   const nama_shape *given);
void model_derive_dynamics(stage_model *model, const problem_data *data);
void model_derive_outputs(stage_model *model, const problem_data *data);

/* The outputs and the stages' weights. */
void model_derive_weights(stage_model *model, const problem_data *data);

void model_derive_stage_weight(const stage_model *model, const problem_data *data, int stage,
                               double *weight);

/* From QN, or else from the stored solution of the Riccati equation. */
void model_derive_terminal_weight(stage_model *model, const problem_data *data);

/* Fills in `output_weight` and `weighted_outputs`. */
void model_weigh_outputs(const stage_model *model, const problem_data *data, int stage);

INLINE const double *dynamics_at(const stage_model *model, int stage)
{
    return model->dynamics + stage * model->dynamics_step;
}

INLINE const double *outputs_at(const stage_model *model, size_t stage)
{
    size_t size = (size_t)model->n.outputs * model->n.nz;
    return model->stage_outputs ? model->stage_outputs + stage * size : model->outputs;
}

INLINE const double *weight_at(const stage_model *model, int stage)
{
    return model->weight + stage * model->weight_step;
}

#endif
