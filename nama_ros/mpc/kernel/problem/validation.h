/* Whether proposed data make sense. */
#ifndef NAMA_VALIDATION_H
#define NAMA_VALIDATION_H

#include "problem/data.h"

typedef struct {
    double *factor, *inverse, *size; /* of a weight */
} validation_workspace;

void validation_reserve(validation_workspace *work, arena *space, const dimensions *n);

/* Judges one of the proposed changes, beside the rest of the data. */
nama_outcome validate(const nama_change *change, const problem_data *data, const problem_shape *shape,
                      const validation_workspace *work);

#endif
