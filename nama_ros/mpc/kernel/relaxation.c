/* Hard limits that cannot all be met: how that shows, and how they then give way. */
#include <float.h>

#include "solver.h"

/* Multipliers are measured against the worst violation of the plan that ignores the limits. */
#define RUNAWAY_SIZE 1e9
/* A step along which M has less curvature than this moves no plan, as far as doubles can tell. */
#define FLAT 1e-12
#define NEGLIGIBLE 1e-6
/* Relaxed caps lie between these multiples, and at least SOFT_MARGIN above any soft row's. */
#define LEAST_CAP 1e4
#define MOST_CAP 1e7
#define SOFT_MARGIN 1e2
#define MOST_SPREAD 1e5
/* A ball gives way sooner: its multiplier has to turn on a sphere, which is slow on a large one. */
#define BALL_CAP 1e3

/* Whether the step from `point` to `trial` shows that the dual cost has no floor. */
bool runs_away(const nama_solver *solver)
{
    const row_set *rows = &solver->rows;
    const dual_point *from = &solver->point, *to = &solver->trial;
    vec hard = {0}, soft = {0}, length = {0}, giving = {0}, blocked = {0}, curvature = {0};
    for (int i = 0; i < rows->size; i += LANES) {
        vec y = load(to->y + i), d = load(solver->step + i), gives_way = load(rows->gives_way + i);
        mask is_soft = (mask)(load(rows->cap + i) < INFINITY);
        hard = vmax(hard, vabs(y) * gives_way);
        soft = vmax(soft, only_where(is_soft, vabs(y)));
        length += d * d;
        giving += d * d * gives_way;
        blocked += only_where(is_soft | (mask)(d * load(to->next + i) <= 0), d * d);
        curvature += d * (load(from->s + i) - load(to->s + i));
    }
    if (max_of(hard) > RUNAWAY_SIZE * larger(solver->free_violation, max_of(soft)))
        return true;
    double square = sum_of(length);
    return sum_of(curvature) < FLAT * square && sum_of(blocked) < FLAT * square &&
           sum_of(giving) > FLAT * square && to->scaled_residual > from->scaled_residual / 2;
}

/* Whether a relaxed solve has come as near as its large multipliers let it. */
bool has_stalled(const nama_solver *solver, double earlier_residual)
{
    const dual_point *point = &solver->point;
    double floor = larger(NEGLIGIBLE * solver->relaxation_scale, 4 * DBL_EPSILON * point->size);
    return point->scaled_residual <= floor && point->scaled_residual > earlier_residual / 2;
}

/* Caps the multipliers of the hard rows that give way, as an exact penalty on their violation in
 * their own units. The caps hold from solve to solve while they suit, so that a warm start does. */
void relax_rows(nama_solver *solver)
{
    row_set *rows = &solver->rows;
    double drift = solver->free_violation / solver->relaxation_scale;
    if (!solver->was_relaxed || !(drift > 0.1 && drift < 10)) {
        solver->relaxation_scale = solver->free_violation;
        solver->has_multipliers = false;
    }
    double least = LEAST_CAP * solver->relaxation_scale, widest = 0, narrowest = INFINITY;
    for (int row = 0; row < rows->count; row++) {
        if (rows->gives_way[row]) {
            widest = larger(widest, rows->unit[row]);
            narrowest = smaller(narrowest, rows->unit[row]);
        } else if (isfinite(rows->cap[row])) {
            least = larger(least, SOFT_MARGIN * rows->cap[row]);
        }
    }
    double most =
        larger(MOST_CAP * solver->relaxation_scale, least * smaller(widest / narrowest, MOST_SPREAD));
    for (int row = 0; row < rows->count; row++) {
        double box_cap = rows->priority[row] * larger(least, most * rows->unit[row] / widest);
        if (rows->gives_way[row])
            rows->cap[row] = row < rows->boxes ? box_cap : BALL_CAP * solver->relaxation_scale;
    }
    solver->is_relaxed = true;
}

void harden_rows(nama_solver *solver)
{
    row_set *rows = &solver->rows;
    for (int row = 0; row < rows->count; row++)
        if (rows->gives_way[row])
            rows->cap[row] = INFINITY;
    solver->is_relaxed = false;
}
