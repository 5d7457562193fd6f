/* The blocks that dense.c is made of. Inlined where sizes are constants, their loops vanish. */
#ifndef NAMA_TILES_H
#define NAMA_TILES_H

#include <math.h>

#include "dense.h"
#include "simd.h"

/* 4 x 3 vectors of sums, 3 of B and one of A fill the 16 registers of AVX2 and SSE2. */
#define TILE_VECTORS 3

INLINE void product_tile(const int vectors, const bool subtract, double *out, int stride, matrix base,
                         matrix A, matrix B, int depth)
{
    vec sum[PAD][TILE_VECTORS];
    UNROLLED_FOR (int i = 0; i < PAD; i++)
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            sum[i][v] = base.at ? load(base.at + i * base.stride + v * LANES) : splat(0);
    for (int k = 0; k < depth; k++, A.at += A.stride, B.at += B.stride) {
        vec row[TILE_VECTORS];
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            row[v] = load(B.at + v * LANES);
        UNROLLED_FOR (int i = 0; i < PAD; i++) {
            vec factor = splat(A.at[i]);
            UNROLLED_FOR (int v = 0; v < vectors; v++)
                sum[i][v] = subtract ? sum[i][v] - factor * row[v] : sum[i][v] + factor * row[v];
        }
    }
    UNROLLED_FOR (int i = 0; i < PAD; i++)
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            store(out + i * stride + v * LANES, sum[i][v]);
}

INLINE matrix moved(matrix m, int rows, int columns)
{
    return (matrix){m.at ? m.at + (ptrdiff_t)rows * m.stride + columns : NULL, m.stride};
}

/* A strip of B stays in the first cache while every block of A passes it. */
INLINE void product_strip(const int vectors, const bool subtract, double *out, int stride,
                          matrix base, matrix A, matrix B, int rows, int depth)
{
    for (int i = 0; i < rows; i += PAD)
        product_tile(vectors, subtract, out + (ptrdiff_t)i * stride, stride, moved(base, i, 0),
                     moved(A, 0, i), B, depth);
}

INLINE void product(const bool subtract, double *out, int stride, matrix base, matrix A, matrix B,
                    int rows, int columns, int depth, bool upper)
{
    for (int j = 0; j < columns;) {
        int left = (columns - j) / LANES;
        int vectors = left == 4 ? 2 : min_int(left, TILE_VECTORS);
        int needed = upper ? min_int(rows, padded(j + vectors * LANES)) : rows;
        matrix from = moved(base, 0, j), strip = moved(B, 0, j);
        if (vectors == 3)
            product_strip(3, subtract, out + j, stride, from, A, strip, needed, depth);
        else if (vectors == 2)
            product_strip(2, subtract, out + j, stride, from, A, strip, needed, depth);
        else
            product_strip(1, subtract, out + j, stride, from, A, strip, needed, depth);
        j += vectors * LANES;
    }
}

/* dense_product, in line if the compiler knows its size. */
INLINE void sized_product(double *out, int stride, matrix base, matrix A, matrix B, int rows,
                          int columns, int depth, int options)
{
    if (__builtin_constant_p(rows * columns))
        product(options & PRODUCT_SUBTRACT, out, stride, base, A, B, rows, columns, depth,
                options & PRODUCT_UPPER);
    else
        dense_product(out, stride, base, A, B, rows, columns, depth, options);
}

/* Finishes PAD rows of U, starting on the diagonal, whose earlier rows are subtracted already. */
INLINE void factor_panel(double *panel, int stride, int width, double least_pivot, double *inverse)
{
    /* Eliminating with reciprocals keeps the square roots off the chain of dependent steps. */
    double block[PAD][PAD], ratio[PAD][PAD], scale[PAD];
    UNROLLED_FOR (int i = 0; i < PAD; i++)
        UNROLLED_FOR (int j = i; j < PAD; j++)
            block[i][j] = panel[i * stride + j];
    UNROLLED_FOR (int i = 0; i < PAD; i++) {
        block[i][i] = larger(block[i][i], least_pivot);
        double reciprocal = 1 / block[i][i];
        scale[i] = inverse[i] = sqrt(reciprocal);
        UNROLLED_FOR (int j = i + 1; j < PAD; j++) {
            ratio[i][j] = block[i][j] * reciprocal;
            UNROLLED_FOR (int k = j; k < PAD; k++)
                block[j][k] -= ratio[i][j] * block[i][k];
        }
    }
    UNROLLED_FOR (int i = 0; i < PAD; i++)
        UNROLLED_FOR (int j = i; j < PAD; j++)
            panel[i * stride + j] = block[i][j] * scale[i];
    for (int at = PAD; at < width; at += LANES) {
        vec row[PAD];
        UNROLLED_FOR (int i = 0; i < PAD; i++) {
            row[i] = load(panel + i * stride + at);
            UNROLLED_FOR (int k = 0; k < i; k++)
                row[i] -= ratio[k][i] * row[k];
            store(panel + i * stride + at, row[i] * scale[i]);
        }
    }
}

INLINE void transpose_block(double *out, int out_stride, const double *in, int in_stride)
{
#if LANES == 4
    vec a = load(in), b = load(in + in_stride);
    vec c = load(in + 2 * in_stride), d = load(in + 3 * in_stride);
    vec ab_even = _mm256_unpacklo_pd(a, b), ab_odd = _mm256_unpackhi_pd(a, b);
    vec cd_even = _mm256_unpacklo_pd(c, d), cd_odd = _mm256_unpackhi_pd(c, d);
    store(out, _mm256_permute2f128_pd(ab_even, cd_even, 0x20));
    store(out + out_stride, _mm256_permute2f128_pd(ab_odd, cd_odd, 0x20));
    store(out + 2 * out_stride, _mm256_permute2f128_pd(ab_even, cd_even, 0x31));
    store(out + 3 * out_stride, _mm256_permute2f128_pd(ab_odd, cd_odd, 0x31));
#else
    UNROLLED_FOR (int i = 0; i < PAD; i++)
        UNROLLED_FOR (int j = 0; j < PAD; j++)
            out[j * out_stride + i] = in[i * in_stride + j];
#endif
}

INLINE void dense_transpose(double *out, const double *in, int rows, int columns)
{
    for (ptrdiff_t i = 0; i < rows; i += PAD)
        for (ptrdiff_t j = 0; j < columns; j += PAD)
            transpose_block(out + j * rows + i, rows, in + i * columns + j, columns);
}

/* Copies the upper triangle of a square block over its lower one. */
INLINE void mirror_within(double *square, ptrdiff_t stride, int size)
{
    for (ptrdiff_t i = 0; i < size; i += PAD) {
        double *corner = square + i * stride + i;
        UNROLLED_FOR (int j = 0; j < PAD; j++)
            UNROLLED_FOR (int k = 0; k < j; k++)
                corner[j * stride + k] = corner[k * stride + j];
        for (ptrdiff_t j = PAD; i + j < size; j += PAD)
            transpose_block(corner + j * stride, stride, corner + j, stride);
    }
}

INLINE void dense_mirror(double *square, int size) { mirror_within(square, size, size); }

#endif
