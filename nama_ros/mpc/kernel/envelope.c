/* The z-update, and the alternating minimisation envelope that the line search lowers. */
#include <float.h>

#include "solver.h"

static void project_on_boxes(const row_set *rows, double gamma, dual_point *point)
{
    const double *ys = point->y, *ss = point->s, *lower = rows->lower, *upper = rows->upper;
    const double *caps = rows->cap;
    double *nearest = point->nearest, *r = point->r, *next = point->next, inverse = 1 / gamma;
    /* r is never a difference with y / gamma, which may be many orders larger. */
    for (int i = 0, size = rows->size; i < size; i += LANES) {
        vec y = load(ys + i), s = load(ss + i), low = load(lower + i), high = load(upper + i);
        vec cap = load(caps + i), above = s - high, below = s - low;
        vec hard = vclamp(-y * inverse, above, below);
        store(nearest + i, vclamp(s + y * inverse, low, high));
        store(r + i, vclamp(hard, (-cap - y) * inverse, (cap - y) * inverse));
        vec pushed = vmax(y + gamma * above, splat(0)) + vmin(y + gamma * below, splat(0));
        store(next + i, vclamp(pushed, -cap, cap));
    }
}

/* Leaves s + y / gamma, about the centre, in `offset`, and returns its length. */
double ball_argument(const nama_solver *solver, const ball *b, const dual_point *point,
                     double *offset)
{
    double square = 0, inverse = 1 / solver->gamma;
    FOR_ROWS_OF (b) {
        offset[row] = point->s[row] + point->y[row] * inverse - solver->rows.center[row];
        square += offset[row] * offset[row];
    }
    return sqrt(square);
}

static void project_on_ball(const nama_solver *solver, const ball *b, dual_point *point)
{
    double length = ball_argument(solver, b, point, point->next), gamma = solver->gamma;
    double push = gamma * (length - b->radius), cap = solver->rows.cap[b->start];
    double shrink = push > 0 ? b->radius / length : 1;
    double to_multiplier = push > 0 ? smaller(push, cap) / length : 0;
    FOR_ROWS_OF (b) {
        point->nearest[row] = solver->rows.center[row] + shrink * point->next[row];
        point->next[row] *= to_multiplier;
        point->r[row] = push > 0 && push < cap ? point->s[row] - point->nearest[row]
                                               : (point->next[row] - point->y[row]) / gamma;
    }
}

/* Completes a point from its y and s. */
void evaluate(nama_solver *solver, dual_point *point)
{
    const row_set *rows = &solver->rows;
    project_on_boxes(rows, solver->gamma, point);
    for (int i = 0; i < rows->ball_count; i++)
        project_on_ball(solver, rows->balls + i, point);
    vec worst = {0}, scaled = {0}, size = {0}, poison = {0};
    for (int i = 0; i < rows->size; i += LANES) {
        vec r = vabs(load(point->r + i));
        scaled = vmax(scaled, r);
        size = vmax(size, vabs(load(point->y + i)));
        worst = vmax(worst, r * load(rows->measure + i));
        poison += 0 * (load(point->s + i) + load(point->y + i) + r * r); /* max would hide a NaN */
    }
    point->scaled_residual = max_of(scaled);
    point->size = max_of(size);
    point->residual = max_of(worst) + sum_of(poison);
    solver->result.z_updates++;
}

/* With b = nearest, the envelope is f*(-A'y) + b'y + gamma r'(r / 2 - s + b). Its change is summed
 * row by row, so that rows which keep their place add exactly nothing, however large their y. */
bool envelope_is_no_higher(const nama_solver *solver, const dual_point *from, const dual_point *to,
                           const double *step)
{
    vec change = {0}, size = {0};
    for (int i = 0; i < solver->rows.size; i += LANES) {
        vec s0 = load(from->s + i), b0 = load(from->nearest + i), r0 = load(from->r + i);
        vec s1 = load(to->s + i), b1 = load(to->nearest + i), r1 = load(to->r + i);
        vec y = load(from->y + i), d = load(step + i);
        vec rest = r1 * (0.5 * r1 - (s1 - b1)) - r0 * (0.5 * r0 - (s0 - b0));
        change += d * 0.5 * ((b1 - s0) + (b1 - s1)) + (b1 - b0) * y + solver->gamma * rest;
        size += vabs(d * s0) + only_where((mask)(b1 != b0), vabs(y * b0));
    }
    return sum_of(change) <= 4 * DBL_EPSILON * sum_of(size) && isfinite(to->residual);
}
