/* Which rows take part in a Newton step from the table, and in what order. */
#include "solver.h"

/* A smaller factor is quickly made anew. */
#define WORTH_REUSING 48

static void add_column(face_factor *face, int row, double low, double high, double step, double pull)
{
    int column = face->count++;
    face->row[column] = row;
    face->low[column] = low;
    face->high[column] = high;
    face->step[column] = step;
    face->pull[column] = pull;
}

/* A box row's column, on the side of zero that `side` has, starting with multiplier `start`. */
INLINE void add_box_column(nama_solver *solver, int row, double side, double start)
{
    const row_set *rows = &solver->rows;
    face_factor *face = &solver->newton.face;
    double y = solver->point.y[row], cap = rows->cap[row];
    double tolerance = smaller(solver->settings.tolerance * rows->scale[row], solver->fine_residual);
    bool either_side = rows->lower[row] == rows->upper[row];
    face->least_pull[face->count] = tolerance / 10;
    face->leaning[face->count] = (start == 0) == (side > 0) ? 1 : -1;
    add_column(face, row, (side < 0 || either_side ? -cap : 0) - y,
               (side > 0 || either_side ? cap : 0) - y, start - y,
               solver->point.s[row] - (side > 0 ? rows->upper : rows->lower)[row]);
}

static bool is_held(const nama_solver *solver, int row)
{
    const newton_state *newton = &solver->newton;
    double y = solver->point.y[row];
    return y != 0 && fabs(y) < solver->rows.cap[row] &&
           (!newton->knows_held || newton->held_at[row] == newton->clock);
}

/* How many leading rows of the last step's factor can stay: box rows that still hold, or gaps. */
static int reusable_rows(const nama_solver *solver, int most_columns)
{
    const face_factor *face = &solver->newton.face;
    if (!solver->newton.knows_held || face->held < WORTH_REUSING)
        return 0;
    int count = 0, gaps = 0;
    for (; count < face->held; count++) {
        int row = face->row[count];
        if (face->inverse[count] == 0)
            gaps++;
        else if (row >= solver->rows.boxes || !is_held(solver, row))
            break;
    }
    bool fits = face_stride(most_columns + gaps) <= face->stride;
    return fits && 8 * gaps < count ? count / PAD * PAD : 0;
}

static void list_reused_columns(nama_solver *solver)
{
    face_factor *face = &solver->newton.face;
    for (face->count = 0; face->count < face->held;) {
        int row = face->row[face->count];
        if (face->inverse[face->count] == 0) {
            add_column(face, row, 0, 0, solver->direction[row], 0);
        } else {
            add_box_column(solver, row, solver->point.y[row], solver->point.y[row]);
            solver->step[row] = 0;
        }
    }
}

/* Lists the columns, and returns how many start in the system; or -1 if they do not fit. The balls
 * come last among those, because their entries change at every step. */
int list_columns(nama_solver *solver)
{
    face_factor *face = &solver->newton.face;
    const row_set *rows = &solver->rows;
    const double *y = solver->point.y, *next = solver->point.next;
    double *unlisted = solver->step;
    for (int i = 0; i < rows->size; i += LANES)
        store(unlisted + i, vabs(load(next + i)) + vabs(load(y + i)));
    int *awake = solver->nonzero, count = list_nonzero(awake, unlisted, rows->size), waiting = 0;
    int most_columns = count;
    FOR_BALLS_OF (rows)
        if (b->in_system)
            FOR_ROWS_OF (b)
                most_columns += unlisted[row] == 0;
    if (most_columns > face->capacity)
        return -1;
    face->held = reusable_rows(solver, most_columns);
    if (!face->held) {
        int room = most_columns < WORTH_REUSING ? most_columns : 2 * most_columns;
        face->stride = face_stride(min_int(room, face->capacity));
    }
    list_reused_columns(solver);
    for (int k = 0; k < count && awake[k] < rows->boxes; k++) {
        int row = awake[k];
        if (unlisted[row] != 0 && is_held(solver, row))
            add_box_column(solver, row, y[row], y[row]);
        else if (unlisted[row] != 0 && is_awake(solver, row))
            awake[waiting++] = row;
    }
    FOR_BALLS_OF (rows)
        if (b->in_system)
            FOR_ROWS_OF (b)
                add_column(face, row, -INFINITY, INFINITY, 0, solver->newton.rhs[row]);
    int held = face->count;
    for (int k = 0; k < waiting; k++) {
        int row = awake[k];
        double cap = rows->cap[row], side = next[row];
        add_box_column(solver, row, side, fabs(side) > cap / 2 ? copysign(cap, side) : 0);
    }
    clear(face->leaning, held);
    for (int i = face->count; i < padded(face->count); i++)
        face->pull[i] = face->leaning[i] = 0;
    return held;
}
