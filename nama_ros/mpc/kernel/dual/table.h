/* The table: stored entries of the dual Hessian M, for the rows that have a slot in it.
 *
 * A complete table has the rows that are likeliest to bind. In a small problem those are all the
 * rows, in their own order; in a large one, the limits on the inputs, and the balls. Other rows are
 * added when a solve needs them, and forgotten after it.
 *
 * A new model empties the table. It then takes the rows that solves need, until they have cost
 * more than a complete table would.
 */
#ifndef NAMA_TABLE_H
#define NAMA_TABLE_H

#include "dual/budget.h"
#include "dual/hessian.h"
#include "dual/scaling.h"

/* Rows of later stages are not among the likely ones. */
#define TABLE_STAGES 128

typedef struct {
    const dual_hessian *hessian;
    const stage_covariances *covariances;
    int capacity, stride, likely_count;
    int *likely;
    double complete_cost; /* in multiplications, as is `spent` */

    int size;
    int *slot, *row; /* of each row (or -1), and of each slot */
    double *entries;
    bool is_complete;
    double spent; /* on parts, since it was emptied */

    /* Workspace: */
    int *wanted;
    double *unit_vector, *column; /* by row */
    double *batch, *next_states;  /* the responses to several rows, side by side */
} hessian_table;

void table_reserve(hessian_table *table, arena *space, const dual_hessian *hessian,
                   const stage_covariances *covariances, const nama_shape *given);
void table_empty(hessian_table *table);
void table_complete(hessian_table *table);
void table_forget_added_rows(hessian_table *table);

/* What it costs to give `rows` slots, in multiplications; infinite if they do not fit. */
double table_admission_cost(const hessian_table *table, const int *rows, int count);

/* Gives them slots; it may move other rows' slots. It completes the table for no more than
 * `most_work`. False: out of time. */
bool table_admit(hessian_table *table, const int *rows, int count, double most_work, budget *time);

/* product = M d, from the table or by sweeps, whichever is cheaper. */
void hessian_product(const hessian_table *table, const double *d, double *product);

/* Of a product with a vector of `count` entries that are not zero. */
double hessian_product_cost(const hessian_table *table, int count);

INLINE bool has_every_row(const hessian_table *table)
{
    return table->is_complete && table->likely_count == table->hessian->rows->layout.count;
}

INLINE const double *table_row(const hessian_table *table, int slot)
{
    return table->entries + (size_t)slot * table->stride;
}

#endif
