/* Vectors as wide as the instruction set being compiled for, and the small products built on them.
 * Unless it says otherwise, every length and stride here is a multiple of PAD. */
#ifndef NAMA_SIMD_H
#define NAMA_SIMD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
#elif defined(__SSE2__)
#include <emmintrin.h>
#define LANES 2
#else
#define LANES 2
#endif

#define ALL_LANES ((1 << LANES) - 1)
#define PAD 4
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED_FOR _Pragma("GCC unroll 12") for

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t mask __attribute__((vector_size(8 * LANES), aligned(8)));

INLINE int padded(int count) { return (count + PAD - 1) / PAD * PAD; }
INLINE int min_int(int a, int b) { return a < b ? a : b; }
INLINE int max_int(int a, int b) { return a > b ? a : b; }
INLINE double larger(double a, double b) { return a > b ? a : b; }
INLINE double smaller(double a, double b) { return a < b ? a : b; }
INLINE double clamp(double x, double low, double high) { return smaller(larger(x, low), high); }

INLINE vec load(const double *from) { return *(const vec *)from; }
INLINE void store(double *to, vec value) { *(vec *)to = value; }
INLINE vec splat(double value) { return value - (vec){0}; }
INLINE vec only_where(mask chosen, vec value) { return (vec)(chosen & (mask)value); }
INLINE vec vabs(vec value) { return only_where(~(mask)splat(-0.0), value); }

#if defined(__AVX2__)
INLINE vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE int lanes_of(mask chosen) { return _mm256_movemask_pd((vec)chosen); }
INLINE double sum_of(vec v) { return (v[0] + v[2]) + (v[1] + v[3]); }
INLINE double max_of(vec v) { return larger(larger(v[0], v[2]), larger(v[1], v[3])); }
#else
#if defined(__SSE2__)
INLINE vec vmax(vec a, vec b) { return _mm_max_pd(a, b); }
INLINE vec vmin(vec a, vec b) { return _mm_min_pd(a, b); }
#else
INLINE vec either(mask first, vec a, vec b) { return (vec)((first & (mask)a) | (~first & (mask)b)); }
INLINE vec vmax(vec a, vec b) { return either((mask)(a > b), a, b); }
INLINE vec vmin(vec a, vec b) { return either((mask)(a < b), a, b); }
#endif
INLINE int lanes_of(mask chosen) { return (int)((chosen[0] & 1) | (chosen[1] & 2)); }
INLINE double sum_of(vec v) { return v[0] + v[1]; }
INLINE double max_of(vec v) { return larger(v[0], v[1]); }
#endif

INLINE vec vclamp(vec x, vec low, vec high) { return vmin(vmax(x, low), high); }

INLINE vec gather(const double *values, const int *indices)
{
#if LANES == 4
    return (vec){values[indices[0]], values[indices[1]], values[indices[2]], values[indices[3]]};
#else
    return (vec){values[indices[0]], values[indices[1]]};
#endif
}

INLINE void copy(double *to, const double *from, size_t count) { memcpy(to, from, count * 8); }
INLINE void clear(double *to, size_t count) { memset(to, 0, count * 8); }

/* For a few numbers, where a call of memcpy would take longer than the copy. */
INLINE void copy_few(double *to, const double *from, int count)
{
    int i = 0;
    for (; i + LANES <= count; i += LANES)
        store(to + i, load(from + i));
    UNROLLED_FOR (int k = 0; k < LANES - 1; k++)
        if (i + k < count)
            to[i + k] = from[i + k];
}

/* Packs `rows` rows of `width` numbers, which lie `stride` apart and are padded. */
INLINE void copy_unpadded(double *to, const double *from, int stride, int width, int rows)
{
    const double *end = to + (size_t)rows * width;
    /* Each row writes over the padding of the one before. */
    if (width <= PAD)
        for (; end - to >= PAD; to += width, from += stride)
            copy_few(to, from, PAD);
    else if (width <= 2 * PAD)
        for (; end - to >= 2 * PAD; to += width, from += stride)
            copy_few(to, from, 2 * PAD);
    for (; to < end; to += width, from += stride)
        copy_few(to, from, width);
}

/* These two take any count. */
INLINE bool all_finite(const double *values, size_t count)
{
    mask bad = {0};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        bad |= (mask)(0 * load(values + i) != 0);
    bool finite = !lanes_of(bad);
    for (; i < count; i++)
        finite &= 0 * values[i] == 0;
    return finite;
}

INLINE bool all_zero(const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (values[i] != 0)
            return false;
    return true;
}

/* out = base + factor * x */
INLINE void add_scaled(double *out, const double *base, double factor, const double *x, int count)
{
    for (int i = 0; i < count; i += LANES)
        store(out + i, load(base + i) + factor * load(x + i));
}

INLINE double dot(const double *a, const double *b, int count)
{
    vec even = {0}, odd = {0};
    int i = 0;
    for (; i + 2 * LANES <= count; i += 2 * LANES) {
        even += load(a + i) * load(b + i);
        odd += load(a + i + LANES) * load(b + i + LANES);
    }
    if (i < count)
        even += load(a + i) * load(b + i);
    return sum_of(even + odd);
}

INLINE void combine_strip(const int vectors, double *out, const double *base, const double *rows,
                          int stride, const double *weights, int count)
{
    vec sum[8];
    UNROLLED_FOR (int v = 0; v < vectors; v++)
        sum[v] = base ? load(base + v * LANES) : splat(0);
    for (int k = 0; k < count; k++, rows += stride)
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            sum[v] += weights[k] * load(rows + v * LANES);
    UNROLLED_FOR (int v = 0; v < vectors; v++)
        store(out + v * LANES, sum[v]);
}

/* out = base + the sum of weights[k] times row k, for `count` rows of `width`. NULL base is zero. */
INLINE void combine_strided(double *out, const double *base, const double *rows, int stride,
                            int width, const double *weights, int count)
{
    int at = 0;
#define STRIP(vectors)                                                                               \
    (combine_strip(vectors, out + at, base ? base + at : NULL, rows + at, stride, weights, count),   \
     at += vectors * LANES)
    while (width - at >= 8 * LANES)
        STRIP(8);
    if (width - at >= 4 * LANES)
        STRIP(4);
    if (width - at == 3 * LANES)
        STRIP(3);
    else if (width - at == 2 * LANES)
        STRIP(2);
    else if (width - at == LANES)
        STRIP(1);
#undef STRIP
}

INLINE void combine_rows(double *out, const double *base, const double *rows, int width,
                         const double *weights, int count)
{
    combine_strided(out, base, rows, width, width, weights, count);
}

/* Of the entries from `at` on, those after entry `index`. */
INLINE mask lanes_after(int at, int index)
{
    static const double lane[] = {0, 1, 2, 3};
    return (mask)(load(lane) > splat(index - at));
}

/* Lists the indices at which `values` is not zero, and returns how many there are. `indices` needs
 * room for `count`. It takes no branch on the values, which a processor could not predict. */
INLINE int list_nonzero(int *indices, const double *values, int count)
{
    typedef int lane_list __attribute__((vector_size(16), aligned(4)));
    static const lane_list SET_LANES[] = {
        {0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    static const char SET_COUNT[] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    lane_list first = {0};
    ptrdiff_t found = 0;
    for (int i = 0; i < count; i += PAD, first += PAD) {
        size_t lanes = 0;
        UNROLLED_FOR (int k = 0; k < PAD; k += LANES)
            lanes |= lanes_of((mask)(load(values + i + k) != 0)) << k;
        *(lane_list *)(indices + found) = first + SET_LANES[lanes];
        found += SET_COUNT[lanes];
    }
    return found;
}

#endif
