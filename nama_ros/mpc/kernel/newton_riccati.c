/* The Newton step where the table of M does not serve, in time linear in the horizon.
 *
 * It solves for the rows whose AMA update is neither zero nor at its cap. A solve is dear here, so
 * all the rows that it takes past an end are pinned there at once, and damping keeps that from
 * overshooting. Once a step has been refused, they are pinned one at a time instead, which always
 * lowers the dual cost.
 */
#include "solver.h"

#define LEAST_REGULARISATION 1e-10
#define MOST_BOLD_ROUNDS 10

static void list_ball_rows(nama_solver *solver)
{
    weighted_rows *system = &solver->weighted;
    system->count = system->boxes;
    FOR_BALLS_OF (&solver->rows)
        if (b->in_system)
            FOR_ROWS_OF (b)
                system->rows[system->count++] = row;
}

static void list_rows(nama_solver *solver)
{
    weighted_rows *system = &solver->weighted;
    const row_set *rows = &solver->rows;
    const dual_point *point = &solver->point;
    int count = list_nonzero(system->rows, point->next, rows->size);
    system->boxes = 0;
    for (int k = 0; k < count && system->rows[k] < rows->boxes; k++) {
        int row = system->rows[k];
        system->rows[system->boxes] = row;
        system->boxes += is_awake(solver, row);
        solver->newton.rhs[row] = point->r[row];
        solver->newton.inside[row] = point->next[row];
    }
    list_ball_rows(solver);
}

/* Where the step takes a row's multiplier, if kept on its side of zero and within its cap. */
static double within_ends(const nama_solver *solver, int row)
{
    const row_set *rows = &solver->rows;
    double target = solver->point.y[row] + solver->direction[row], cap = rows->cap[row];
    if (rows->lower[row] == rows->upper[row])
        return clamp(target, -cap, cap);
    return solver->point.next[row] > 0 ? clamp(target, 0, cap) : clamp(target, -cap, 0);
}

/* The part of the way from `inside` to the step's target that a row may go. */
static double room_of(const nama_solver *solver, int row)
{
    double target = solver->point.y[row] + solver->direction[row],
           inside = solver->newton.inside[row];
    double end = within_ends(solver, row);
    return end == target ? INFINITY : (end - inside) / (target - inside);
}

/* Returns whether any row was pinned. */
static bool pin_crossing_rows(nama_solver *solver)
{
    weighted_rows *system = &solver->weighted;
    const double *y = solver->point.y;
    double *d = solver->direction, *inside = solver->newton.inside, reach = 1;
    for (int k = 0; solver->newton.is_careful && k < system->boxes; k++)
        reach = smaller(reach, room_of(solver, system->rows[k]));
    int kept = 0, before = system->boxes;
    for (int k = 0; k < before; k++) {
        int row = system->rows[k];
        if (room_of(solver, row) <= reach) {
            d[row] = within_ends(solver, row) - y[row];
        } else {
            inside[row] += reach * (y[row] + d[row] - inside[row]);
            system->rows[kept++] = row;
        }
    }
    system->boxes = kept;
    list_ball_rows(solver);
    return kept < before;
}

bool newton_by_riccati(nama_solver *solver)
{
    const newton_state *newton = &solver->newton;
    double damping = newton->damping * smaller(1, solver->point.scaled_residual);
    list_rows(solver);
    for (int round = 0; solver->weighted.count > 0; round++) {
        if (!weighted_solve(solver, LEAST_REGULARISATION + damping))
            return false;
        if ((!newton->is_careful && round == MOST_BOLD_ROUNDS) || !pin_crossing_rows(solver))
            break;
    }
    return true;
}
