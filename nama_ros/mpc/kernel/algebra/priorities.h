/* Least squares in order of priority: each level of equations is met as well as the earlier allow,
 * and whatever they all leave free stays at zero. */
#ifndef NAMA_PRIORITIES_H
#define NAMA_PRIORITIES_H

#include "problem/arena.h"

#define MOST_LEVELS 5

typedef struct {
    int width; /* of an equation; a multiple of PAD */
    int level_count, level_end[MOST_LEVELS];
    double *equations; /* the levels, one after another */

    /* Workspace: */
    int rank;
    double *units, *basis;  /* of the unknowns; orthonormal rows for the directions used up */
    double *remainders;     /* of one level's equations */
    double *moves, *images; /* directions, and the orthonormal changes that they make to a level */
    double *row_weights, *seen;
} priorities;

/* For `rows` equations in all, and `most` in one level. */
void priorities_reserve(priorities *problem, arena *space, int width, int rows, int most);

/* Zeroed room for the next level's equations. */
double *priorities_add_level(priorities *problem, int rows);

/* Adds a level that minimises the quadratic form `weight`, on `size` unknowns from `first` on; or, if
 * `of` is not NULL, on its `size` rows. It destroys the weight, whose stride is `size`. */
void priorities_add_weight(priorities *problem, double *weight, int size, int first,
                           const double *of);

/* Row i of `gains` is the solution when the right side of equation i is 1, and that of the others 0,
 * for the first `count` equations. It destroys the equations.
 *
 * A column that is tiny in those equations counts as round-off, unless it is one of the first
 * `exact_columns`, a multiple of PAD. */
void priorities_solve(priorities *problem, double *gains, int count, int exact_columns);

#endif
