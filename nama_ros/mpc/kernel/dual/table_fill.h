/* Computes the table's entries. A NULL budget has no end; false is out of time. */
#ifndef NAMA_TABLE_FILL_H
#define NAMA_TABLE_FILL_H

#include "dual/table.h"

/* The rows that pass through the stages side by side. */
#define BATCH_ROWS 48

/* Replaces the table with one of `rows`, which are in their own order. */
bool table_fill(hessian_table *table, const int *rows, int count, budget *time);
double table_fill_cost(const hessian_table *table, const int *rows, int count);

bool table_add_row(hessian_table *table, int row, budget *time);

/* Frees the slots from `size` on. */
void table_truncate(hessian_table *table, int size);

#endif
