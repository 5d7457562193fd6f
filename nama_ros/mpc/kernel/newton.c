/* The Newton direction for the fixed-point residual. */
#include "solver.h"

/* Stands for an infinite diagonal entry: a multiplier that may not move. */
#define RIGID 1e12

void newton_begin(nama_solver *solver)
{
    solver->newton.damping = K[0];
    solver->newton.careful = K[4] == 1;
}

void newton_learn(nama_solver *solver, bool full_step)
{
    newton_state *newton = &solver->newton;
    newton->damping = full_step ? K[1] * newton->damping : smaller(1, K[2] * newton->damping);
    if (K[4] == 2 && !full_step) newton->careful = true;
}

/* The generalised Jacobian of the projection on a ball, as what it adds to the Newton system. */
static void linearise_ball(nama_solver *solver, ball *b)
{
    newton_state *newton = &solver->newton;
    const dual_point *point = &solver->point;
    double gamma = solver->gamma, cap = solver->rows.cap[b->start];
    double length = ball_argument(solver, b, point, newton->axis), along_r = 0;
    double push = gamma * (length - b->radius);
    b->in_face = push > 0 && cap > 0;
    b->has_moved = true;
    if (!b->in_face)
        return;
    b->across = smaller(RIGID, push < cap ? b->radius / push : length / cap - 1 / gamma);
    b->along = push < cap ? 0 : RIGID;
    for (int row = b->start; row < b->start + b->size; row++) {
        newton->axis[row] /= length;
        along_r += newton->axis[row] * point->r[row];
    }
    for (int row = b->start; row < b->start + b->size; row++) {
        double along = along_r * newton->axis[row];
        newton->rhs[row] = point->r[row] + gamma * (b->across * (point->r[row] - along) + b->along * along);
    }
}

static void list_ball_rows(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    newton->size = newton->boxes;
    for (const ball *b = solver->rows.balls; b < solver->rows.balls + solver->rows.ball_count; b++)
        for (int row = b->start; b->in_face && row < b->start + b->size; row++)
            newton->face[newton->size++] = row;
}

/* The face is the rows whose AMA update is neither zero nor at its cap. The rest take that update. */
static void find_face(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    const row_set *rows = &solver->rows;
    const dual_point *point = &solver->point;
    add_scaled(solver->direction, point->next, -1, point->y, rows->size);
    int count = list_nonzero(newton->face, point->next, rows->size);
    newton->boxes = 0;
    for (int k = 0; k < count && newton->face[k] < rows->boxes; k++) {
        int row = newton->face[k];
        newton->face[newton->boxes] = row;
        newton->boxes += fabs(point->next[row]) < rows->cap[row];
        newton->rhs[row] = point->r[row];
        newton->inside[row] = point->next[row];
    }
    for (int i = 0; i < rows->ball_count; i++)
        linearise_ball(solver, rows->balls + i);
    list_ball_rows(solver);
}

/* Where the step would take a box row's multiplier, kept on its side of zero and within its cap. */
static double within_ends(const nama_solver *solver, int row, double target)
{
    const row_set *rows = &solver->rows;
    double cap = rows->cap[row];
    if (rows->lower[row] == rows->upper[row])
        return clamp(target, -cap, cap);
    return solver->point.next[row] > 0 ? clamp(target, 0, cap) : clamp(target, -cap, 0);
}

/* How far from `inside` towards the step's end the row may go: above 1 if all the way. */
static double room_of(const nama_solver *solver, int row)
{
    double target = solver->point.y[row] + solver->direction[row], inside = solver->newton.inside[row];
    double end = within_ends(solver, row, target);
    return end == target ? 2 : (end - inside) / (target - inside);
}

static int pin_crossing_rows(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    const double *y = solver->point.y;
    double *d = solver->direction, reach = 1;
    if (newton->careful)
        for (int k = 0; k < newton->boxes; k++)
            reach = smaller(reach, room_of(solver, newton->face[k]));
    int kept = 0, before = newton->size;
    double least = reach;
    if (newton->careful) reach = smaller(1, reach + K[6]);
    for (int k = 0; k < newton->boxes; k++) {
        int row = newton->face[k];
        if (room_of(solver, row) <= reach) {
            d[row] = within_ends(solver, row, y[row] + d[row]) - y[row];
        } else {
            if (newton->careful) newton->inside[row] += least * (y[row] + d[row] - newton->inside[row]);
            newton->face[kept++] = row;
        }
    }
    newton->boxes = kept;
    for (ball *b = solver->rows.balls; b < solver->rows.balls + solver->rows.ball_count; b++) {
        double outward = 0;
        for (int row = b->start; b->in_face && row < b->start + b->size; row++)
            outward += newton->axis[row] * (y[row] + d[row]);
        if (outward < 0 && b->radius > 0 && K[8]) {
            b->in_face = false;
            for (int row = b->start; row < b->start + b->size; row++)
                d[row] = -y[row];
        }
    }
    list_ball_rows(solver);
    return before - newton->size;
}

bool newton_direction(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    find_face(solver);
    double rel = K[7] == 0 ? smaller(1, solver->point.scaled_residual) : smaller(1, solver->point.scaled_residual / solver->free_violation);
    newton->regularisation = K[3] + (newton->careful ? K[10] : 1) * newton->damping * rel;
    for (int round = 0; newton->size > 0; round++) {
        bool by_cholesky = newton_cholesky_cost(solver) < newton_riccati_cost(solver);
        STAT[0] += 1; STAT[1] += smaller(newton_cholesky_cost(solver), newton_riccati_cost(solver)); STAT[2] += newton->size; STAT[3] += !by_cholesky;
        if (!(by_cholesky ? newton_by_cholesky(solver) : newton_by_riccati(solver)))
            return false;
        if ((!newton->careful && round == K[5]) || !pin_crossing_rows(solver))
            break;
    }
    return true;
}
