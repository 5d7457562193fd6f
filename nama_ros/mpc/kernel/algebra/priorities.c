#include "algebra/priorities.h"

#include <math.h>

#include "algebra/simd.h"

#define INDEPENDENT 1e-9
#define LEAST_WEIGHT_PIVOT 1e-13
#define EQUILIBRATION_ROUNDS 10

void priorities_reserve(priorities *problem, arena *space, int width, int rows, int most)
{
    problem->width = width;
    RESERVE(space, problem->equations, (size_t)rows * width);
    RESERVE(space, problem->basis, (size_t)width * width);
    RESERVE_EACH(space, (size_t)most * width, &problem->remainders, &problem->moves);
    RESERVE(space, problem->images, (size_t)most * padded(most));
    RESERVE_EACH(space, max_int(width, padded(most)), &problem->units, &problem->row_weights,
                 &problem->seen);
}

static int level_start(const priorities *problem, int level)
{
    return level ? problem->level_end[level - 1] : 0;
}

double *priorities_add_level(priorities *problem, int rows)
{
    int start = level_start(problem, problem->level_count);
    double *equations = problem->equations + (size_t)start * problem->width;
    problem->level_end[problem->level_count++] = start + rows;
    clear(equations, (size_t)rows * problem->width);
    return equations;
}

/* The rows of a Cholesky factor with pivoting, as far as the weight's rank. */
void priorities_add_weight(priorities *problem, double *weight, int size, int first, const double *of)
{
    double *equation = priorities_add_level(problem, size), *root = problem->seen;
    double *diagonal = problem->row_weights;
    for (int i = 0; i < size; i++)
        diagonal[i] = weight[i * size + i];
    for (int found = 0; found < size; found++, equation += problem->width) {
        int pivot = -1;
        double most = LEAST_WEIGHT_PIVOT;
        for (int i = 0; i < size; i++)
            if (weight[i * size + i] > most * diagonal[i] && diagonal[i] > 0)
                most = weight[(pivot = i) * size + i] / diagonal[i];
        if (pivot < 0)
            return;
        for (int i = 0; i < size; i++)
            root[i] = weight[pivot * size + i] / sqrt(weight[pivot * size + pivot]);
        for (int i = 0; i < size; i++)
            for (int j = 0; j < size && root[i] != 0; j++)
                weight[i * size + j] -= root[i] * root[j];
        diagonal[pivot] = 0;
        if (of)
            combine_rows(equation, NULL, of, problem->width, root, size);
        else
            copy(equation + first, root, size);
    }
}

static void multiply(double *x, double factor, int count)
{
    for (int i = 0; i < count; i += LANES)
        store(x + i, factor * load(x + i));
}

static void multiply_each(double *rows, int count, const double *factors, int width)
{
    for (double *row = rows; row < rows + (size_t)count * width; row += width)
        for (int i = 0; i < width; i += LANES)
            store(row + i, load(row + i) * load(factors + i));
}

/* Chooses units that level the entries, so that a rank does not depend on the user's units. */
static void equilibrate(priorities *problem, int rows, int leading_rows, int exact_columns)
{
    int width = problem->width;
    double *units = problem->units, *largest = problem->seen;
    for (int i = 0; i < width; i++)
        units[i] = 1;
    for (int round = 0; round < EQUILIBRATION_ROUNDS; round++) {
        clear(largest, width);
        for (int k = 0; k < rows; k++) {
            const double *row = problem->equations + (size_t)k * width;
            vec size = {0};
            for (int i = 0; i < width; i += LANES)
                size = vmax(size, vabs(load(row + i) * load(units + i)));
            double inverse = max_of(size) > 0 ? 1 / max_of(size) : 0;
            for (int i = k < leading_rows ? 0 : exact_columns; i < width; i += LANES)
                store(largest + i,
                      vmax(load(largest + i), vabs(load(row + i) * load(units + i)) * inverse));
        }
        bool is_level = true;
        for (int i = 0; i < width; i++) {
            is_level &= largest[i] == 0 || largest[i] > 0.5;
            units[i] /= largest[i] > 0 ? largest[i] : 1;
        }
        if (is_level)
            break;
    }
    multiply_each(problem->equations, rows, units, width);
}

static void remove_directions(double *x, const double *basis, int count, int width)
{
    for (const double *row = basis; row < basis + (size_t)count * width; row += width)
        add_scaled(x, x, -dot(x, row, width), row, width);
}

/* Extends the basis to span a level, by Gram-Schmidt with pivoting. Leaves 1 / each equation's length
 * in row_weights, and returns how many are not zero. */
static int span_level(priorities *problem, const double *equations, int rows)
{
    int width = problem->width, nonzero = 0;
    copy(problem->remainders, equations, (size_t)rows * width);
    for (int k = 0; k < rows; k++) {
        double *remainder = problem->remainders + (size_t)k * width;
        double length = sqrt(dot(remainder, remainder, width));
        nonzero += length > 0;
        multiply(remainder, problem->row_weights[k] = length > 0 ? 1 / length : 0, width);
        remove_directions(remainder, problem->basis, problem->rank, width);
    }
    for (int last = min_int(problem->rank + rows, width); problem->rank < last; problem->rank++) {
        double *direction = problem->basis + (size_t)problem->rank * width;
        double most = INDEPENDENT * INDEPENDENT;
        const double *pivot = NULL;
        for (const double *each = problem->remainders; each < problem->remainders + rows * width;
             each += width)
            if (dot(each, each, width) > most)
                most = dot(pivot = each, each, width);
        if (!pivot)
            break;
        copy(direction, pivot, width);
        remove_directions(direction, problem->basis, problem->rank, width);
        multiply(direction, 1 / sqrt(dot(direction, direction, width)), width);
        for (int k = 0; k < rows; k++)
            remove_directions(problem->remainders + (size_t)k * width, direction, 1, width);
    }
    return nonzero;
}

/* seen = the weighted equations times x. */
static void look_at(const priorities *problem, const double *equations, int rows, const double *x,
                    double *seen)
{
    clear(seen, padded(rows));
    for (int k = 0; k < rows; k++)
        seen[k] =
            problem->row_weights[k] * dot(equations + (size_t)k * problem->width, x, problem->width);
}

/* Turns the level's new directions into moves whose images are orthonormal. */
static void orthonormalise_images(const priorities *problem, const double *equations, int rows,
                                  int count)
{
    size_t width = problem->width, height = padded(rows);
    copy(problem->moves, problem->basis + (problem->rank - count) * width, count * width);
    for (int i = 0; i < count; i++) {
        double *move = problem->moves + i * width, *image = problem->images + i * height;
        look_at(problem, equations, rows, move, image);
        for (int k = 0; k < 2 * i; k++) { /* twice, against round-off */
            double overlap = dot(image, problem->images + k % i * height, height);
            add_scaled(image, image, -overlap, problem->images + k % i * height, height);
            add_scaled(move, move, -overlap, problem->moves + k % i * width, width);
        }
        double inverse = 1 / sqrt(dot(image, image, height));
        multiply(image, inverse, height);
        multiply(move, inverse, width);
    }
}

static void solve_level(priorities *problem, int level, double *gains, int count)
{
    int start = level_start(problem, level), rows = problem->level_end[level] - start;
    size_t width = problem->width, height = padded(rows);
    const double *equations = problem->equations + start * width;
    int before = problem->rank, nonzero = span_level(problem, equations, rows);
    int found = problem->rank - before;
    /* Equations that can all be met are best solved at one length. Others compete as they are. */
    for (int k = 0; k < rows && found < nonzero; k++)
        problem->row_weights[k] = 1;
    orthonormalise_images(problem, equations, rows, found);
    for (int j = 0; j < min_int(count, start + rows) && found; j++) {
        double *gain = gains + j * width, *error = problem->seen;
        look_at(problem, equations, rows, gain, error);
        if (j >= start)
            error[j - start] -= problem->row_weights[j - start];
        for (int i = 0; i < found; i++)
            add_scaled(gain, gain, -dot(error, problem->images + i * height, height),
                       problem->moves + i * width, width);
    }
}

void priorities_solve(priorities *problem, double *gains, int count, int exact_columns)
{
    equilibrate(problem, level_start(problem, problem->level_count), count, exact_columns);
    clear(gains, (size_t)count * problem->width);
    problem->rank = 0;
    for (int level = 0; level < problem->level_count; level++)
        solve_level(problem, level, gains, count);
    multiply_each(gains, count, problem->units, problem->width);
    problem->level_count = 0;
}
