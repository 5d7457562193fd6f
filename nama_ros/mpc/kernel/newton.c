/* The Newton direction for the fixed-point residual: the balls' part of it, and the choice between
 * its two solvers. Rows that neither solves for take AMA's update. */
#include "solver.h"

/* Stand-ins for an infinite weight, in units of M's largest eigenvalue. More would drown M in
 * round-off. */
#define RIGID_ALONG 1e3
#define RIGID_ACROSS 1e8
#define FIRST_DAMPING 0.01

void newton_begin(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    newton->damping = FIRST_DAMPING;
    newton->knows_held = newton->is_careful = false;
}

void newton_learn(nama_solver *solver, bool full_step)
{
    newton_state *newton = &solver->newton;
    newton->damping = full_step ? newton->damping / 5 : smaller(1, 4 * newton->damping);
    newton->knows_held &= full_step;
    newton->is_careful |= !full_step;
}

/* The ball's rows of the Newton system, from the generalised Jacobian of its projection. Along its
 * axis either the row values go to the radius, or the multiplier goes to the cap. */
static void write_ball_rows(nama_solver *solver, ball *b, double push)
{
    const double *y = solver->point.y, *s = solver->point.s, *axis = solver->newton.axis;
    const double *center = solver->rows.center;
    double along_y = 0, along_s = 0, cap = solver->rows.cap[b->start];
    FOR_ROWS_OF (b) {
        along_y += axis[row] * y[row];
        along_s += axis[row] * (s[row] - center[row]);
    }
    double across = push < cap ? b->radius / push : larger(along_s, b->radius) / cap;
    b->across = smaller(across, RIGID_ACROSS / solver->gamma);
    b->along = push < cap ? 0 : RIGID_ALONG / solver->gamma;
    b->has_moved = true;
    double along = push < cap ? -b->radius : b->along * (cap - along_y) - along_s;
    FOR_ROWS_OF (b)
        solver->newton.rhs[row] =
            s[row] - center[row] + along * axis[row] - b->across * (y[row] - along_y * axis[row]);
}

static void linearise_ball(nama_solver *solver, ball *b)
{
    newton_state *newton = &solver->newton;
    const dual_point *point = &solver->point;
    double length = ball_argument(solver, b, point, newton->axis), cap = solver->rows.cap[b->start];
    double push = solver->gamma * (length - b->radius);
    b->in_system = push > 0 && cap > 0;
    FOR_ROWS_OF (b) {
        newton->ball_step[row] = b->in_system ? 0 : -point->y[row];
        newton->axis[row] /= b->in_system ? length : 1;
    }
    if (b->in_system)
        write_ball_rows(solver, b, push);
}

/* Where the step takes a ball's multiplier through zero, fixes it there. Past its cap, it first may
 * only turn; a turn leaves the sphere, so then it is fixed on it. Returns whether anything changed.
 */
static bool pin_ball(nama_solver *solver, ball *b)
{
    const double *y = solver->point.y, *d = solver->direction;
    double outward = 0, square = 0, cap = solver->rows.cap[b->start];
    FOR_ROWS_OF (b) {
        outward += solver->newton.axis[row] * (y[row] + d[row]);
        square += (y[row] + d[row]) * (y[row] + d[row]);
    }
    bool crosses_zero = outward < 0 && b->radius > 0;
    if (!crosses_zero && !(square > cap * cap * (1 + 1e-15)))
        return false;
    if (!crosses_zero && b->along == 0) {
        write_ball_rows(solver, b, cap);
        return true;
    }
    double shrink = crosses_zero ? 0 : cap / sqrt(square);
    FOR_ROWS_OF (b)
        solver->newton.ball_step[row] = shrink * (y[row] + d[row]) - y[row];
    b->in_system = false;
    return true;
}

static bool solve_system(nama_solver *solver)
{
    const row_set *rows = &solver->rows;
    add_scaled(solver->direction, solver->point.next, -1, solver->point.y, rows->size);
    copy(solver->direction + rows->boxes, solver->newton.ball_step + rows->boxes,
         rows->count - rows->boxes);
    newton_outcome outcome = newton_by_table(solver);
    if (outcome != NEWTON_DECLINED)
        return outcome == NEWTON_FOUND;
    solver->newton.knows_held = false;
    return newton_by_riccati(solver);
}

bool newton_direction(nama_solver *solver)
{
    const row_set *rows = &solver->rows;
    FOR_BALLS_OF (rows)
        linearise_ball(solver, b);
    for (bool pinned = true; pinned;) {
        if (!solve_system(solver))
            return false;
        pinned = false;
        FOR_BALLS_OF (rows)
            pinned |= b->in_system && pin_ball(solver, b);
    }
    return true;
}
