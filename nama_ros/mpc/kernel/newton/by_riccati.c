#include "newton/by_riccati.h"

#define LEAST_REGULARISATION 1e-10
#define MOST_BOLD_ROUNDS 10
#define MOST_TRIES 6
#define FEW_ROWS 4
#define LEAST_REACH 1e-12

void riccati_step_reserve(riccati_step *step, arena *space, const problem_shape *shape,
                          const riccati_workspace *riccati)
{
    weighted_reserve(&step->weighted, space, shape, riccati);
    RESERVE_EACH(space, shape->rows.size, &step->feasible, &step->move, &step->move_product,
                 &step->slope);
}

static void list_ball_rows(weighted_system *weighted, const newton_system *system)
{
    weighted->count = weighted->boxes;
    FOR_BALLS_IN (system, i)
        FOR_ROWS_OF (system->dual->limits.layout.balls[i])
            weighted->rows[weighted->count++] = row;
}

static void list_rows(weighted_system *weighted, double *feasible, const newton_system *system)
{
    const row_limits *limits = &system->dual->limits;
    int count = list_nonzero(weighted->rows, system->point->next, limits->layout.size);
    weighted->boxes = 0;
    for (int k = 0; k < count && weighted->rows[k] < limits->layout.boxes; k++) {
        int row = weighted->rows[k];
        weighted->rows[weighted->boxes] = row;
        weighted->boxes += is_newly_active(system->point, limits, row);
        feasible[row] = system->point->next[row];
    }
    list_ball_rows(weighted, system);
}

/* `multiplier`, kept on the row's side of zero and within its cap. */
static double within_bounds(const newton_system *system, int row, double multiplier)
{
    const row_limits *limits = &system->dual->limits;
    double cap = limits->cap[row];
    if (limits->lower[row] == limits->upper[row])
        return clamp(multiplier, -cap, cap);
    return system->point->next[row] > 0 ? clamp(multiplier, 0, cap) : clamp(multiplier, -cap, 0);
}

static double solved_multiplier(const newton_system *system, int row)
{
    return system->point->y[row] + system->direction[row];
}

/* A multiplier after `reach` of the way from `from` to the solved one, or at the bound it meets. */
static double moved_multiplier(const newton_system *system, int row, double from, double reach)
{
    return within_bounds(system, row, from + reach * (solved_multiplier(system, row) - from));
}

/* The part of that way which it may go. */
static double room_of(const newton_system *system, int row, double from)
{
    double solved = solved_multiplier(system, row), bound = within_bounds(system, row, solved);
    return bound == solved ? INFINITY : (bound - from) / (solved - from);
}

/* product = (M + regularisation) move, for a move of the system's boxes. */
static void weigh_move(const riccati_step *step, dual_problem *dual, double *product)
{
    dual_multiply(dual, step->move, product);
    add_scaled(product, product, step->weighted.regularisation, step->move, dual->limits.layout.size);
}

/* A reach that lowers the dual cost. The first bound that a row meets always does; a longer reach
 * fixes more rows for one solve, so a few are tried. */
static double careful_reach(const riccati_step *step, const newton_system *system)
{
    const int *rows = step->weighted.rows, count = step->weighted.boxes;
    const int size = system->dual->limits.layout.size;
    const double *feasible = step->feasible;
    double *move = step->move, first = 1, reach = 1;
    int crossing = 0;
    clear(move, size);
    for (int k = 0; k < count; k++) {
        double room = room_of(system, rows[k], feasible[rows[k]]);
        crossing += room < 1;
        first = smaller(first, room);
        move[rows[k]] = solved_multiplier(system, rows[k]) - feasible[rows[k]];
    }
    if (crossing <= FEW_ROWS)
        return first;
    weigh_move(step, system->dual, step->slope);
    for (int tries = 0; tries < MOST_TRIES && !out_of_time(system->time); tries++) {
        for (int k = 0; k < count; k++)
            move[rows[k]] =
                moved_multiplier(system, rows[k], feasible[rows[k]], reach) - feasible[rows[k]];
        weigh_move(step, system->dual, step->move_product);
        if (dot(move, step->move_product, size) < 2 * dot(move, step->slope, size))
            return reach;
        reach = sqrt(reach * larger(first, LEAST_REACH));
    }
    return first;
}

/* Returns whether any multiplier was fixed. */
static bool fix_crossing_rows(riccati_step *step, const newton_system *system)
{
    weighted_system *weighted = &step->weighted;
    double reach = step->is_careful ? careful_reach(step, system) : 1;
    int kept = 0, before = weighted->boxes;
    for (int k = 0; k < before; k++) {
        int row = weighted->rows[k];
        if (room_of(system, row, step->feasible[row]) <= reach) {
            system->direction[row] =
                within_bounds(system, row, solved_multiplier(system, row)) - system->point->y[row];
        } else {
            step->feasible[row] = moved_multiplier(system, row, step->feasible[row], reach);
            weighted->rows[kept++] = row;
        }
    }
    weighted->boxes = kept;
    list_ball_rows(weighted, system);
    return kept < before;
}

bool newton_by_riccati(riccati_step *step, const newton_system *system)
{
    double damping = step->damping * smaller(1, system->point->scaled_residual);
    list_rows(&step->weighted, step->feasible, system);
    for (int round = 0; step->weighted.count > 0; round++) {
        if (!weighted_solve(&step->weighted, system, LEAST_REGULARISATION + damping))
            return false;
        if ((!step->is_careful && round == MOST_BOLD_ROUNDS) || !fix_crossing_rows(step, system))
            break;
    }
    return true;
}
