/* A Cholesky factor of the Newton system that rows can join and leave.
 *
 * Its columns are the `held` rows, whose multipliers move, and after them the waiting ones, which
 * rest at an end. U'U is the held block, and U's waiting columns are U^-T times theirs. `pull` is
 * U^-T times the residual on the held rows; on a waiting row, it is the residual once the held ones
 * have moved.
 */
#ifndef NAMA_FACE_H
#define NAMA_FACE_H

#include <stdbool.h>

typedef struct {
    int held, count, stride, capacity;
    double *U, *inverse; /* 1 / U's diagonal; 0 marks the place of a row that left */

    /* By column: */
    int *row, *slot;           /* in the problem, and in the table */
    double *step, *low, *high; /* the multiplier's step, and its ends */
    double *pull, *correction;
    double *leaning;    /* +1 or -1, the way that a waiting row may move; 0 for the others */
    double *least_pull; /* a smaller one is not worth joining for */
} face_factor;

/* The stride for `count` columns, with room for rows that leave and may come back. */
int face_stride(int count);

/* Puts waiting column `column` next in line. The caller then fills the next row of U with its
 * entries. */
void face_prepare_to_join(face_factor *face, int column);

/* Completes that row, and returns its pivot: how independent the newcomer is of the others. */
double face_join(face_factor *face, double least_pivot);

/* Fixes a held row at the end that it has reached. It waits in a new column, if there is room for
 * one. */
void face_leave(face_factor *face, int column);

/* Moves the held steps towards those that zero their residuals, as far as their ends allow.
 * Returns the column that stops them short, or -1. */
int face_advance(face_factor *face);

/* The waiting column that pulls hardest the way that it may go, or -1 if none pulls enough. */
int face_most_violated(const face_factor *face);

#endif
