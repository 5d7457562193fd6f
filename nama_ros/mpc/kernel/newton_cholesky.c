/* The Newton system by a Cholesky factor of the face's part of the table. Best for a small face. */
#include "solver.h"

/* The clock is read between panels of this many rows. */
#define PANEL_ROWS 32

double newton_cholesky_cost(const nama_solver *solver)
{
    const newton_state *newton = &solver->newton;
    double size = newton->size;
    if (newton->face[newton->size - 1] >= solver->table.size)
        return INFINITY;
    return size * size * (size / 6 + 8);
}

static void gather_matrix(nama_solver *solver, int size)
{
    newton_state *newton = &solver->newton;
    const int *face = newton->face;
    int count = newton->size;
    for (int i = 0; i < size; i++) {
        double *out = newton->cholesky + (size_t)i * size;
        store(out + size - PAD, splat(0));
        store(out + size - LANES, splat(0));
        if (i >= count) {
            out[i] = 1;
            continue;
        }
        const double *entries = solver->table.entries + (size_t)face[i] * solver->table.stride;
        for (int j = i / PAD * PAD; j < count; j++)
            out[j] = entries[face[j]];
        out[i] += newton->regularisation;
    }
    int first = newton->boxes;
    for (const ball *b = solver->rows.balls; b < solver->rows.balls + solver->rows.ball_count; b++) {
        const double *axis = newton->axis + b->start;
        for (int i = 0; b->in_face && i < b->size; i++) {
            double *out = newton->cholesky + (size_t)(first + i) * size + first;
            for (int j = i; j < b->size; j++)
                out[j] += (b->along - b->across) * axis[i] * axis[j];
            out[i] += b->across;
        }
        first += b->in_face ? b->size : 0;
    }
}

/* solution = rhs - M d, on the face, for the steps of the rows off it. */
static void gather_right_side(nama_solver *solver, int size)
{
    newton_state *newton = &solver->newton;
    const int *face = newton->face;
    double *d = solver->direction, *solution = newton->solution;
    for (int i = 0; i < size; i++)
        solution[i] = i < newton->size ? newton->rhs[face[i]] : 0;
    for (int i = 0; i < newton->size; i++)
        d[face[i]] = 0;
    int count = list_nonzero(solver->nonzero, d, solver->rows.size);
    if (count && solver->nonzero[count - 1] >= solver->table.size) {
        hessian_by_sweeps(solver, d, solver->table.size, solver->direction_product);
        for (int i = 0; i < newton->size; i++)
            solution[i] -= solver->direction_product[face[i]];
        return;
    }
    for (int k = 0; k < count; k++) {
        const double *entries = solver->table.entries + (size_t)solver->nonzero[k] * solver->table.stride;
        double step = d[solver->nonzero[k]];
        for (int i = 0; i < newton->size; i++)
            solution[i] -= step * entries[face[i]];
    }
}

bool newton_by_cholesky(nama_solver *solver)
{
    newton_state *newton = &solver->newton;
    int size = padded(newton->size);
    gather_matrix(solver, size);
    for (int from = 0; from < size; from += PANEL_ROWS) {
        if (from && out_of_time(solver))
            return false;
        dense_cholesky(newton->cholesky, size, size, from, min_int(size, from + PANEL_ROWS),
                       newton->regularisation, newton->inverse);
    }
    gather_right_side(solver, size);
    dense_solve_transposed(newton->cholesky, size, size, newton->inverse, 0, newton->solution);
    dense_solve(newton->cholesky, size, size, newton->inverse, newton->solution);
    for (int i = 0; i < newton->size; i++)
        solver->direction[newton->face[i]] = newton->solution[i];
    return true;
}
