/* In which turn each angle is taken.
 *
 * Whole turns make no difference to an angle, but they do to its limits and to a linear model. So
 * the limits decide the turn, or else the model does, and never the way that a reference is written.
 */
#ifndef NAMA_ANGLES_H
#define NAMA_ANGLES_H

#include "problem/limits.h"
#include "problem/model.h"

typedef struct {
    int state;
    double period;
    double lower, upper; /* its limits at their widest; infinite where it has none */
    bool is_absolute;    /* whether turns count: it has limits, or follows an input as a servo does */
    double home;         /* otherwise, the angle about which the model is written; NaN if no matter */
} angle;

/* An output that is one angle, or a sum or difference of angles, wraps too. */
typedef struct {
    double period; /* or 0 */
    int angle;     /* the only one in it, or -1 */
    double factor; /* of that angle */
} output_wrap;

typedef struct {
    int count;
    angle *angles;
    output_wrap *outputs;
    double *input_basis, *effect; /* workspace, on the state */
} angle_turns;

void angles_reserve(angle_turns *turns, arena *space, const dimensions *n);
void angles_derive(angle_turns *turns, const stage_model *model, const row_matrix *rows,
                   const problem_data *data, const problem_shape *shape);

/* The turn of a measured angle, where its limits or the model have a say. */
double place_measured(const angle *a, double measured);

/* Values of one angle, `stride` apart, each `factor` times the angle. */
typedef struct {
    double *values;
    int count, stride;
    double factor;
} angle_series;

/* Moves a measured angle and its references by whole turns, so that each is near the one before. */
void place_with_references(const angle *a, double *measured, angle_series references);

/* Likewise for a series alone, which starts near `first`. */
void unwrap_series(angle_series series, double period, double first);

#endif
