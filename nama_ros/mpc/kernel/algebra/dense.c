#include "dense.h"

#include "tiles.h"

void dense_product(double *out, int stride, matrix base, matrix A, matrix B, int rows, int columns,
                   int depth, int options)
{
    if (options & PRODUCT_SUBTRACT)
        product(true, out, stride, base, A, B, rows, columns, depth, options & PRODUCT_UPPER);
    else
        product(false, out, stride, base, A, B, rows, columns, depth, options & PRODUCT_UPPER);
}

void dense_cholesky(double *U, int stride, int size, int from, int to, double least_pivot,
                    double *inverse)
{
    for (int i = from; i < to; i += PAD) {
        double *panel = U + (ptrdiff_t)i * stride + i;
        matrix above = {U + i, stride};
        if (i > from)
            product(true, panel, stride, (matrix){panel, stride}, moved(above, from, 0),
                    moved(above, from, 0), PAD, size - i, i - from, false);
        else if (from > 0)
            dense_product(panel, stride, (matrix){panel, stride}, above, above, to - from, size - i,
                          from, PRODUCT_SUBTRACT | PRODUCT_UPPER);
        factor_panel(panel, stride, size - i, least_pivot, inverse + i);
    }
}

void dense_extend(const double *U, int stride, int from, int to, const double *inverse, double *more,
                  int columns)
{
    for (int i = from; i < to; i += PAD) {
        const double *corner = U + (ptrdiff_t)i * stride + i;
        double *panel = more + (ptrdiff_t)i * stride;
        int first = i == from ? 0 : from;
        dense_product(panel, stride, (matrix){panel, stride}, moved((matrix){U, stride}, first, i),
                      moved((matrix){more, stride}, first, 0), i == from ? to - from : PAD, columns,
                      i - first, PRODUCT_SUBTRACT);
        for (int at = 0; at < columns; at += LANES) {
            vec row[PAD];
            UNROLLED_FOR (int j = 0; j < PAD; j++) {
                row[j] = load(panel + j * stride + at);
                UNROLLED_FOR (int k = 0; k < j; k++)
                    row[j] -= corner[k * stride + j] * row[k];
                store(panel + j * stride + at, row[j] *= inverse[i + j]);
            }
        }
    }
}

void dense_solve_transposed(const double *U, int stride, int rows, int size, const double *inverse,
                            double *x)
{
    for (int i = 0; i < rows; i += PAD) {
        const double *panel = U + (ptrdiff_t)i * stride;
        double solved[PAD];
        UNROLLED_FOR (int j = 0; j < PAD; j++) {
            solved[j] = x[i + j];
            UNROLLED_FOR (int k = 0; k < j; k++)
                solved[j] -= panel[k * stride + i + j] * solved[k];
            x[i + j] = solved[j] *= inverse[i + j];
        }
        for (int at = i + PAD; at < size; at += LANES) {
            vec rest = load(x + at);
            UNROLLED_FOR (int k = 0; k < PAD; k++)
                rest -= solved[k] * load(panel + k * stride + at);
            store(x + at, rest);
        }
    }
}

void dense_solve(const double *U, int stride, int size, const double *inverse, double *x)
{
    double last[PAD] = {0};
    for (int i = size - PAD; i >= 0; i -= PAD) {
        const double *panel = U + (ptrdiff_t)i * stride;
        vec known[PAD] = {{0}};
        for (int at = size - LANES; at >= i + 2 * PAD; at -= LANES)
            UNROLLED_FOR (int k = 0; k < PAD; k++)
                known[k] += load(panel + k * stride + at) * load(x + at);
        /* The block just solved comes from registers: a vector load of it would stall. */
        double solved[PAD];
        UNROLLED_FOR (int j = 0; j < PAD; j++)
            solved[j] = x[i + j] - sum_of(known[j]);
        if (i + PAD < size)
            UNROLLED_FOR (int k = PAD - 1; k >= 0; k--)
                UNROLLED_FOR (int j = 0; j < PAD; j++)
                    solved[j] -= panel[j * stride + i + PAD + k] * last[k];
        UNROLLED_FOR (int j = PAD - 1; j >= 0; j--) {
            UNROLLED_FOR (int k = PAD - 1; k > j; k--)
                solved[j] -= panel[j * stride + i + k] * last[k];
            x[i + j] = last[j] = solved[j] * inverse[i + j];
        }
    }
}
