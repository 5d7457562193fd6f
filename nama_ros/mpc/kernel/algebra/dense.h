/* Register-blocked dense algebra. Matrices are row by row; sizes are multiples of PAD. */
#ifndef NAMA_DENSE_H
#define NAMA_DENSE_H

#include <stdbool.h>

typedef struct {
    const double *at;
    int stride;
} matrix;

typedef enum { PRODUCT_ADD = 0, PRODUCT_SUBTRACT = 1, PRODUCT_UPPER = 2 } product_option;

/* out = base + A'B (or minus), with A depth x rows and B depth x columns; `depth` is any number.
 * A NULL base is zero. PRODUCT_UPPER skips the blocks below the diagonal. */
void dense_product(double *out, int stride, matrix base, matrix A, matrix B, int rows, int columns,
                   int depth, int options);

/* Turns rows `from` to `to` of the upper triangle of a symmetric matrix into those of U, where U'U
 * is the matrix and the earlier rows are U's already. `inverse` takes 1 / U's diagonal. A pivot below
 * `least_pivot` is raised to it. */
void dense_cholesky(double *U, int stride, int size, int from, int to, double least_pivot,
                    double *inverse);

/* Turns `columns` more columns of the matrix, at `more`, into U's, in rows `from` to `to`. */
void dense_extend(const double *U, int stride, int from, int to, const double *inverse, double *more,
                  int columns);

/* x = U^-T x on the first `rows` entries, whose share is then taken off the rest. */
void dense_solve_transposed(const double *U, int stride, int rows, int size, const double *inverse,
                            double *x);

/* x = U^-1 x */
void dense_solve(const double *U, int stride, int size, const double *inverse, double *x);

#endif
