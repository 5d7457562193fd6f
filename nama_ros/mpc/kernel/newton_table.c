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
#define PANEL (6 * PAD)
/* The Riccati form takes several solves a step, and more steps. */
#define RICCATI_SOLVES 30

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

/* Row `index` of the face's part of M, from column `from` on. */
INLINE double *gather_entries(const nama_solver *solver, int index, int from)
{
    const face_factor *face = &solver->newton.face;
    const int *slot = face->slot, count = face->count;
    const double *entries = solver->table.entries + (size_t)slot[index] * solver->table.stride;
    double *out = face->U + (size_t)index * face->stride;
    for (int i = from; i < count; i += PAD)
        UNROLLED_FOR (int k = i; k < i + PAD; k++)
            out[k] = entries[slot[k]];
    for (int i = count; i < padded(count); i++)
        out[i] = 0;
    return out;
}

/* Row `index` of the system's matrix, from its diagonal on. */
static void gather_row(nama_solver *solver, int index)
{
    const newton_state *newton = &solver->newton;
    double *out = gather_entries(solver, index, index / PAD * PAD);
    int row = newton->face.row[index];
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
    face_prepare_to_join(face, column);
    gather_row(solver, face->held);
    return face_join(face, REGULARISATION);
}

/* Gives the reused rows of the factor their new columns. */
static bool extend_reused_rows(nama_solver *solver)
{
    face_factor *face = &solver->newton.face;
    int reused = face->held, columns = padded(face->count) - reused;
    for (int from = 0; from < reused; from += PANEL) {
        int to = min_int(reused, from + PANEL);
        for (int i = from; i < to; i++)
            gather_entries(solver, i, reused);
        dense_extend(face->U, face->stride, from, to, face->inverse, face->U + reused, columns);
        if (!has_time_for(solver, (double)(to - from) * to * columns))
            return false;
    }
    return true;
}

static bool factor_held_rows(nama_solver *solver, int held)
{
    face_factor *face = &solver->newton.face;
    int blocked = held / PAD * PAD, width = padded(face->count);
    for (int from = face->held; from < blocked; from += PANEL) {
        int to = min_int(blocked, from + PANEL);
        for (int i = from; i < to; i++)
            gather_row(solver, i);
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
    if (!extend_reused_rows(solver) || !factor_held_rows(solver, held))
        return NEWTON_OUT_OF_TIME;
    /* Cut short from here on, the steps so far still lower the dual cost. */
    if (settle(solver) >= 0)
        let_rows_join(solver);
    take_steps(solver);
    return NEWTON_FOUND;
}
