/* Entries of M, kept for the rows that are likeliest to bind.
 *
 * A small problem has all its rows there, in their own order. A large one has its input limits and
 * its balls; other rows are added when a solve needs them, and forgotten after it, so that no solve's
 * path depends on an earlier one's.
 */
#include "solver.h"

/* These bounds keep set-up time and memory linear in the horizon. */
#define MOST_STAGES 128
#define MOST_ROWS 1536
#define MOST_LIKELY_ROWS 1024
#define LEAST_SPARE_SLOTS 128
#define USEFUL_SLOTS 768

static void give_slot(hessian_table *table, int row)
{
    table->slot[row] = table->size;
    table->row[table->size++] = row;
}

/* Chooses the rows, and returns the number of slots that the table needs. */
int table_choose_rows(nama_solver *solver)
{
    hessian_table *table = &solver->table;
    const row_set *rows = &solver->rows;
    int early = rows->stage_start[min_int(MOST_STAGES, solver->model.horizon) + 1];
    int ball_rows = rows->count - rows->boxes;
    if (ball_rows > MOST_LIKELY_ROWS / 2)
        ball_rows = 0;
    bool all_fit = early + ball_rows <= MOST_ROWS;
    for (int row = 0; row < rows->count; row++) {
        bool is_likely = isinf(rows->priority[row]) && table->size + ball_rows < MOST_LIKELY_ROWS;
        table->slot[row] = -1;
        if (row < rows->boxes ? row < early && (all_fit || is_likely) : ball_rows > 0)
            give_slot(table, row);
    }
    table->kept = table->size;
    int spare = all_fit ? table->size / 4 : max_int(LEAST_SPARE_SLOTS, USEFUL_SLOTS - table->size);
    return min_int(rows->count, table->size + spare);
}

/* Fills in a slot's entries with itself and the slots before it. `reach` bounds their rows. */
static void fill_slot(nama_solver *solver, int slot, int reach)
{
    hessian_table *table = &solver->table;
    double *unit_vector = solver->ama_step, *column = solver->ama_product;
    clear(unit_vector, solver->rows.size);
    unit_vector[table->row[slot]] = 1;
    hessian_by_sweeps(solver, unit_vector, reach, column);
    for (size_t other = 0; other <= (size_t)slot; other++)
        table->entries[slot * (size_t)table->stride + other] =
            table->entries[other * table->stride + slot] = column[table->row[other]];
}

void table_fill(nama_solver *solver)
{
    for (int slot = 0; slot < solver->table.size; slot++)
        fill_slot(solver, slot, solver->table.row[slot] + 1);
}

void table_add_row(nama_solver *solver, int row)
{
    hessian_table *table = &solver->table;
    int reach = 0;
    give_slot(table, row);
    for (int slot = 0; slot < table->size; slot++)
        reach = max_int(reach, table->row[slot] + 1);
    fill_slot(solver, table->size - 1, reach);
}

void table_forget_added_rows(hessian_table *table)
{
    while (table->size > table->kept)
        table->slot[table->row[--table->size]] = -1;
}
