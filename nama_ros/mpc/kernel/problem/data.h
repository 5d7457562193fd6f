/* The data, as the caller gave them. They last until they are set again, and are never scaled.
 *
 * An update first proposes its arrays, so that they are read in place of the stored ones. Once all
 * that follows from them is known to be sound it commits them, and otherwise it withdraws them.
 */
#ifndef NAMA_DATA_H
#define NAMA_DATA_H

#include "problem/shape.h"

typedef enum { FORM_MATRIX, FORM_VECTOR, FORM_WEIGHT } data_form;

typedef struct {
    nama_array value, stored; /* they differ only while a change is proposed */
    double *storage;
    data_form form;
    int size; /* the entries of a matrix or vector; the side of a weight */
    int most_stages;
    bool may_be_empty;
} data_slot;

typedef struct {
    data_slot *slots;
} problem_data;

void data_reserve(problem_data *data, arena *space, const nama_shape *given);

/* Whether a change has a size that its slot takes. */
nama_outcome data_admits(const problem_data *data, const nama_change *change);

void data_propose(problem_data *data, const nama_change *changes, int count);
void data_commit(problem_data *data, const nama_change *changes, int count);
void data_withdraw(problem_data *data, const nama_change *changes, int count);

INLINE data_slot *slot_of(const problem_data *data, nama_field field, int constraint)
{
    int own_fields = NAMA_FIELD_COUNT - NAMA_ROWS_C;
    return data->slots + field + (field < NAMA_ROWS_C ? 0 : constraint * own_fields);
}

INLINE nama_array field_of(const problem_data *data, nama_field field)
{
    return data->slots[field].value;
}

INLINE nama_array part_of(const problem_data *data, int constraint, nama_field field)
{
    return slot_of(data, field, constraint)->value;
}

INLINE const double *at_stage(nama_array array, int stage)
{
    return array.values + (array.stages > 1 ? (size_t)stage * array.length : 0);
}

INLINE double entry_of(nama_array vector, int stage, int index)
{
    return at_stage(vector, stage)[vector.length > 1 ? index : 0];
}

/* Adds `factor` times a stage's weight, of `size` x `size`, to a matrix. */
void add_weight(double *square, int stride, double factor, nama_array weight, int stage, int size);

#endif
