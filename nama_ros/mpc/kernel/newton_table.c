/* The Newton step from the table of M, with every multiplier kept between its ends.
 *
 * The rows that held last time start in the system. Those that AMA's update wakes join it, the most
 * violated first, while a row whose multiplier reaches zero or its cap stops the step there and
 * leaves. The dual cost falls all the way, so this step needs no damping.
 */
#include "solver.h"

#define REGULARISATION 1e-12
/* After a row this dependent on the others has joined, one of them is about to leave. */
#define DEPENDENT 0.03
#define FIRST_BATCH 4
/* The Riccati form takes several solves a step, and more steps. */
#define RICCATI_SOLVES 30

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

/* Lists the columns, and returns how many start in the system; or -1 if they do not fit. */
static int list_columns(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    face_factor *face = &newton->face;
    const row_set *rows = &solver->rows;
    const double *y = solver->point.y, *next = solver->point.next;
    for (int i = 0; i < rows->size; i += LANES)
        store(solver->step + i, vabs(load(next + i)) + vabs(load(y + i)));
    int *awake = solver->nonzero, count = list_nonzero(awake, solver->step, rows->size), waiting = 0;
    if (count > face->capacity)
        return -1;
    face->count = face->held = 0;
    FOR_BALLS_OF (rows)
        if (b->in_system)
            FOR_ROWS_OF (b)
                add_column(face, row, -INFINITY, INFINITY, 0, newton->rhs[row]);
    for (int k = 0; k < count && awake[k] < rows->boxes; k++) {
        int row = awake[k];
        bool held = !newton->knows_held || newton->held_at[row] == newton->clock;
        if (held && y[row] != 0 && fabs(y[row]) < rows->cap[row])
            add_box_column(solver, row, y[row], y[row]);
        else if (is_awake(solver, row))
            awake[waiting++] = row;
    }
    int held = face->count;
    for (int k = 0; k < waiting; k++) {
        int row = awake[k];
        double cap = rows->cap[row], side = next[row];
        add_box_column(solver, row, side, fabs(side) > cap / 2 ? copysign(cap, side) : 0);
    }
    clear(face->leaning, held);
    for (int i = face->count; i < padded(face->count); i++)
        face->pull[i] = face->leaning[i] = 0;
    face->stride = face_stride(face->count);
    return held;
}

/* Takes off the residuals what the steps so far have done to them. */
static void subtract_fixed_steps(nama_solver *solver)
{
    const hessian_table *table = &solver->table;
    face_factor *face = &solver->newton.face;
    double *d = solver->direction;
    for (int i = 0; i < face->count; i++)
        d[face->row[i]] = face->step[i];
    int count = list_nonzero(solver->nonzero, d, solver->rows.size);
    bool tabled = true;
    for (int k = 0; k < count; k++)
        tabled &= table->slot[solver->nonzero[k]] >= 0;
    if (!tabled || (double)count * face->count * 4 > hessian_product_cost(solver, count)) {
        hessian_product(solver, d, solver->direction_product);
        for (int i = 0; i < face->count; i++)
            face->pull[i] -= solver->direction_product[face->row[i]];
        return;
    }
    for (int k = 0; k < count; k++) {
        int row = solver->nonzero[k];
        const double *entries = table->entries + (size_t)table->slot[row] * table->stride;
        for (int i = 0; i < face->count; i++)
            face->pull[i] -= d[row] * entries[face->slot[i]];
    }
}

/* Row `index` of the system's matrix, from its diagonal on. */
static void gather_row(nama_solver *solver, int index, double *out)
{
    const newton_state *newton = &solver->newton;
    const face_factor *face = &newton->face;
    const int *slot = face->slot;
    const double *entries = solver->table.entries + (size_t)slot[index] * solver->table.stride;
    int row = face->row[index], count = face->count;
    for (int i = index / PAD * PAD; i < count; i += PAD)
        UNROLLED_FOR (int k = i; k < i + PAD; k++)
            out[k] = entries[slot[k]];
    for (int i = count; i < padded(count); i++)
        out[i] = 0;
    out[index] += REGULARISATION;
    if (row < solver->rows.boxes)
        return;
    const ball *b = solver->rows.balls + solver->rows.stage_ball[solver->rows.stage[row]];
    while (row >= b->start + b->size)
        b++;
    out[index] += b->across;
    for (int i = 0; row + i < b->start + b->size; i++)
        out[index + i] += (b->along - b->across) * newton->axis[row] * newton->axis[row + i];
}

static double join(nama_solver *solver, int column)
{
    face_factor *face = &solver->newton.face;
    gather_row(solver, face->held, face_prepare_to_join(face, column));
    return face_join(face, REGULARISATION);
}

static bool factor_held_rows(nama_solver *solver, int held)
{
    face_factor *face = &solver->newton.face;
    int blocked = held / PAD * PAD, width = padded(face->count), panel = 6 * PAD;
    for (int from = 0; from < blocked; from += panel) {
        int to = min_int(blocked, from + panel);
        for (int i = from; i < to; i++)
            gather_row(solver, i, face->U + (size_t)i * face->stride);
        dense_cholesky(face->U, face->stride, width, from, to, REGULARISATION, face->inverse);
        if (!has_time_for(solver, (double)(to - from) * to * (width - from)))
            return false;
    }
    dense_solve_transposed(face->U, face->stride, blocked, width, face->inverse, face->pull);
    for (face->held = blocked; face->held < held;)
        join(solver, face->held);
    return true;
}

/* Returns how many rows left; -1 if the time ran out. */
static int settle(nama_solver *solver)
{
    face_factor *face = &solver->newton.face;
    int left = 0;
    for (int column; (column = face_advance(face)) >= 0; left++) {
        face_leave(face, column);
        solver->direction[face->row[column]] = face->step[column];
        if (!has_time_for(solver, 2.0 * face->held * face->count))
            return -1;
    }
    return left;
}

/* Rows join in batches, to save solves; a batch shrinks when its rows only drive others out. */
static void let_rows_join(nama_solver *solver)
{
    face_factor *face = &solver->newton.face;
    for (int batch = FIRST_BATCH;;) {
        int joined = 0, column;
        while (joined < batch && (column = face_most_violated(face)) >= 0) {
            joined++;
            if (!has_time_for(solver, 2.0 * face->held * (face->count - face->held)))
                return;
            if (join(solver, column) < DEPENDENT)
                break;
        }
        int left = joined ? settle(solver) : -1;
        if (left < 0)
            return;
        batch = 2 * left > joined ? max_int(1, joined / 2) : 2 * joined;
    }
}

static void take_steps(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    const face_factor *face = &newton->face;
    newton->clock++;
    for (int i = 0; i < face->held; i++) {
        if (face->inverse[i] == 0)
            continue;
        solver->direction[face->row[i]] = face->step[i];
        newton->held_at[face->row[i]] = newton->clock;
    }
    newton->knows_held = true;
}

static bool table_is_cheaper(const nama_solver *solver, int held)
{
    const face_factor *face = &solver->newton.face;
    int missing = 0, stages = 0;
    for (int i = 0; i < face->count; i++) {
        missing += solver->table.slot[face->row[i]] < 0;
        stages = max_int(stages, solver->rows.stage[face->row[i]] + 1);
    }
    /* No more box rows can hold than there are inputs to choose. */
    double size = min_int(face->count, max_int(held, stages * solver->model.inputs));
    double cost = size * size * (face->count / 2.0 - size / 3) + missing * hessian_sweep_cost(solver);
    return missing <= solver->table.capacity - solver->table.size &&
           cost <= RICCATI_SOLVES * stages * weighted_stage_cost(&solver->model);
}

static bool find_slots(nama_solver *solver)
{
    face_factor *face = &solver->newton.face;
    for (int i = 0; i < face->count; i++) {
        if (solver->table.slot[face->row[i]] < 0) {
            if (!has_time_for(solver, hessian_sweep_cost(solver)))
                return false;
            table_add_row(solver, face->row[i]);
        }
        face->slot[i] = solver->table.slot[face->row[i]];
    }
    return true;
}

newton_outcome newton_by_table(nama_solver *solver)
{
    int held = list_columns(solver);
    if (held < 0 || !table_is_cheaper(solver, held))
        return NEWTON_DECLINED;
    if (!find_slots(solver))
        return NEWTON_OUT_OF_TIME;
    subtract_fixed_steps(solver);
    if (!factor_held_rows(solver, held))
        return NEWTON_OUT_OF_TIME;
    /* Cut short from here on, the steps so far still lower the dual cost. */
    if (settle(solver) >= 0)
        let_rows_join(solver);
    take_steps(solver);
    return NEWTON_FOUND;
}
