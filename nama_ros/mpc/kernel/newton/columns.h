/* Which rows take part in a Newton step from the table, and in what order. */
#ifndef NAMA_COLUMNS_H
#define NAMA_COLUMNS_H

#include "newton/active_set.h"
#include "newton/system.h"

typedef struct {
    bool knows_active;         /* whether the last step was from the table, and was taken whole */
    bool has_factor;           /* whether the last factor, of any solve, is whole and of this M */
    unsigned step, *active_in; /* a row was active in the last step if these are equal */
    /* Workspace: */
    double *unlisted; /* by row: not zero for one that may take part, and has no column yet */
    int *rows;
} column_choice;

void columns_reserve(column_choice *choice, arena *space, const row_layout *layout);

/* Lists the columns, and returns how many start in the system; or -1 if they do not fit. It leaves
 * in set->active how many rows of the last factor stay. */
int list_columns(active_set *set, const column_choice *choice, const newton_system *system);

#endif
