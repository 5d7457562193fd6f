/* The Newton step from the table of M, with every multiplier kept within its bounds.
 *
 * The rows that were active last time start in the system. Those that AMA's update would activate
 * join it, the most violated first, while a row whose multiplier reaches zero or its cap stops the
 * step there and leaves. The dual cost falls all the way, so this step needs no damping.
 */
#ifndef NAMA_BY_TABLE_H
#define NAMA_BY_TABLE_H

#include "newton/columns.h"

typedef struct {
    active_set set;
    column_choice columns;
    int *moved_rows; /* workspace */
} table_step;

typedef enum {
    NEWTON_FOUND,
    NEWTON_FOUND_WITH_PRODUCT,
    NEWTON_DECLINED,
    NEWTON_OUT_OF_TIME
} newton_outcome;

void table_step_reserve(table_step *step, arena *space, const hessian_table *table);

/* It declines where the Riccati form is the cheaper. */
newton_outcome newton_by_table(table_step *step, const newton_system *system);

#endif
