#include "nama_estimation.h"

#include "estimation/vectors.h"

/* How much of the free motion over a period is left once the push is added, from 0 to 1. */
static double share_left(const double *state, const double *after, const double *push, int states)
{
    double along = 0, whole = 0;
    for (int i = 0; i < states; i++) {
        double motion = after[i] - state[i];
        along += motion * (motion + push[i]);
        whole += motion * motion;
    }
    return along >= whole ? 1 : along > 0 ? along / whole : 0;
}

/* A push is known only for a whole period. So a fraction goes along the line to the pushed end, and
 * bends as the free motion does, but less where the push cancels that: a plant at rest stays so. */
static bool step_part(const nama_nonlinear_predictor *predictor, double fraction, nama_point at,
                      const double *push, double *next)
{
    const nama_nonlinear_plant *plant = &predictor->plant;
    double *after = next + plant->states;
    bool bends = predictor->is_continuous && fraction < 1;
    if (bends && !nama_model_step(plant->model, fraction * plant->period, at, next, NULL))
        return false;
    if (bends && !push)
        return true;
    if (!nama_model_step(plant->model, plant->period, at, after, NULL))
        return false;
    double bend = bends ? share_left(at.state, after, push, plant->states) : 0;
    for (int i = 0; i < plant->states; i++) {
        double on_line = after[i] - (1 - fraction) * (after[i] - at.state[i]);
        next[i] =
            on_line + (bends ? bend * (next[i] - on_line) : 0) + (push ? fraction * push[i] : 0);
    }
    return are_finite(next, plant->states);
}

bool nama_predict_nonlinear(const nama_nonlinear_predictor *predictor, double *state, int substeps,
                            const double *input, const double *signals, const double *push)
{
    nama_point at = {state, input, signals};
    for (int left = substeps; left > 0; left -= predictor->substeps) {
        double fraction = left < predictor->substeps ? (double)left / predictor->substeps : 1;
        if (!step_part(predictor, fraction, at, push, predictor->workspace))
            return false;
        memcpy(state, predictor->workspace, predictor->plant.states * sizeof *state);
    }
    return true;
}
