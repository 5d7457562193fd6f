/* The Newton step where the table of M does not serve, in time linear in the horizon.
 *
 * It solves for the rows whose AMA update is neither zero nor at its cap. A solve is dear here, so
 * all the rows that it takes past an end are pinned there at once, and damping keeps that from
 * overshooting. Once a step has been refused, only as many are pinned as still lowers the dual cost.
 */
#include "solver.h"

#define LEAST_REGULARISATION 1e-10
#define MOST_BOLD_ROUNDS 10
#define MOST_TRIES 6
#define FEW_ROWS 4
#define LEAST_REACH 1e-12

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

/* `multiplier`, kept on the row's side of zero and within its cap. */
static double within_ends(const nama_solver *solver, int row, double multiplier)
{
    const row_set *rows = &solver->rows;
    double cap = rows->cap[row];
    if (rows->lower[row] == rows->upper[row])
        return clamp(multiplier, -cap, cap);
    return solver->point.next[row] > 0 ? clamp(multiplier, 0, cap) : clamp(multiplier, -cap, 0);
}

static double target_of(const nama_solver *solver, int row)
{
    return solver->point.y[row] + solver->direction[row];
}

/* A row's multiplier after `reach` of the way from `inside` to the target, or at the end it meets. */
static double moved(const nama_solver *solver, int row, double reach)
{
    double inside = solver->newton.inside[row];
    return within_ends(solver, row, inside + reach * (target_of(solver, row) - inside));
}

/* The part of that way which a row may go. */
static double room_of(const nama_solver *solver, int row)
{
    double target = target_of(solver, row), inside = solver->newton.inside[row];
    double end = within_ends(solver, row, target);
    return end == target ? INFINITY : (end - inside) / (target - inside);
}

/* product = (M + regularisation) move, for a move of the system's boxes. */
static void weigh_move(nama_solver *solver, const double *move, double *product)
{
    hessian_product(solver, move, product);
    add_scaled(product, product, solver->weighted.regularisation, move, solver->rows.size);
}

/* A reach that lowers the dual cost. The first end that a row meets always does; a longer reach pins
 * more rows for one solve, so a few are tried. */
static double careful_reach(nama_solver *solver)
{
    const int *rows = solver->weighted.rows, count = solver->weighted.boxes, size = solver->rows.size;
    const double *inside = solver->newton.inside;
    double *move = solver->step, *product = solver->direction_product, *pull = solver->ama_product;
    double first = 1, reach = 1;
    int crossing = 0;
    clear(move, size);
    for (int k = 0; k < count; k++) {
        double room = room_of(solver, rows[k]);
        crossing += room < 1;
        first = smaller(first, room);
        move[rows[k]] = target_of(solver, rows[k]) - inside[rows[k]];
    }
    if (crossing <= FEW_ROWS)
        return first;
    weigh_move(solver, move, pull);
    for (int tries = 0; tries < MOST_TRIES && !out_of_time(solver); tries++) {
        for (int k = 0; k < count; k++)
            move[rows[k]] = moved(solver, rows[k], reach) - inside[rows[k]];
        weigh_move(solver, move, product);
        if (dot(move, product, size) < 2 * dot(move, pull, size))
            return reach;
        reach = sqrt(reach * larger(first, LEAST_REACH));
    }
    return first;
}

/* Returns whether any row was pinned. */
static bool pin_crossing_rows(nama_solver *solver)
{
    weighted_rows *system = &solver->weighted;
    double reach = solver->newton.is_careful ? careful_reach(solver) : 1;
    int kept = 0, before = system->boxes;
    for (int k = 0; k < before; k++) {
        int row = system->rows[k];
        if (room_of(solver, row) <= reach) {
            solver->direction[row] =
                within_ends(solver, row, target_of(solver, row)) - solver->point.y[row];
        } else {
            solver->newton.inside[row] = moved(solver, row, reach);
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
