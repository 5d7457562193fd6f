/* One row's entries take a sweep each way. Many rows need none backward: M is a covariance, so row
 * j's entries with later rows follow from carrying Z a_j through the closed loop, where Z is the
 * covariance of its stage. A batch of rows does that side by side, as products of matrices. */
#include "dual/table_fill.h"

#include "algebra/tiles.h"

/* A batch multiplies this many times as fast as a sweep does. */
#define BATCH_SPEED 2.0
#define BATCH_ENTRY_COST 2.0

void table_truncate(hessian_table *table, int size)
{
    while (table->size > size)
        table->slot[table->row[--table->size]] = -1;
}

static void give_slot(hessian_table *table, int row)
{
    table->slot[row] = table->size;
    table->row[table->size++] = row;
}

bool table_add_row(hessian_table *table, int row, budget *time)
{
    if (time && !has_time_for(time, sweep_cost(&table->hessian->law.model->n)))
        return false;
    size_t slot = table->size, stride = table->stride;
    int reach = 0;
    give_slot(table, row);
    for (size_t other = 0; other <= slot; other++)
        reach = max_int(reach, table->row[other] + 1);
    table->unit_vector[row] = 1;
    hessian_by_sweeps(table->hessian, table->unit_vector, reach, table->column);
    table->unit_vector[row] = 0;
    for (size_t other = 0; other <= slot; other++)
        table->entries[slot * stride + other] = table->entries[other * stride + slot] =
            table->column[table->row[other]];
    return true;
}

/* How many leading rows can go in batches: their stages must not fall, and have a covariance. */
static int batched_rows(const hessian_table *table, const int *rows, int count)
{
    const row_layout *layout = &table->hessian->rows->layout;
    int batched = 0;
    for (int last = 0; batched < count; batched++) {
        int stage = stage_of(layout, rows[batched]);
        if (stage < last || stage >= table->covariances->kept_stages)
            break;
        last = stage;
    }
    return batched;
}

static double batch_stage_cost(const dimensions *n)
{
    return n->nx * (n->inputs + n->states + n->nu) / BATCH_SPEED;
}

double table_fill_cost(const hessian_table *table, const int *rows, int count)
{
    const row_layout *layout = &table->hessian->rows->layout;
    const dimensions *n = &table->hessian->law.model->n;
    int batched = batched_rows(table, rows, count);
    double stages = 0;
    for (int i = 0; i < batched; i++)
        stages += stage_of(layout, rows[batched - 1]) - stage_of(layout, rows[i]) + 1;
    return stages * batch_stage_cost(n) + BATCH_ENTRY_COST * batched * batched +
           (count - batched + (batched > 0)) * sweep_cost(n);
}

/* Column `column` of the batch = Z times the scaled row. */
static void start_column(const hessian_table *table, int row, int column)
{
    const row_matrix *rows = table->hessian->rows;
    size_t nz = rows->nz, stage = stage_of(&rows->layout, row);
    const double *Z = table->covariances->values + stage * nz * nz;
    for (size_t at = 0; at < nz; at += LANES) {
        vec sum = {0};
        FOR_ENTRIES_OF (rows, row)
            sum += rows->value[entry] * load(Z + (rows->column[entry] - stage * nz) * nz + at);
        sum *= rows->scale[row];
        UNROLLED_FOR (int lane = 0; lane < LANES; lane++)
            table->batch[(at + lane) * BATCH_ROWS + column] = sum[lane];
    }
}

/* out = the scaled row times the first `width` columns of the batch. */
static void weigh_columns(const hessian_table *table, int row, int width, double *out)
{
    const row_matrix *rows = table->hessian->rows;
    int first = stage_of(&rows->layout, row) * rows->nz;
    FOR_ENTRIES_OF (rows, row) {
        const double *in = table->batch + (rows->column[entry] - first) * BATCH_ROWS;
        double factor = rows->value[entry] * rows->scale[row];
        if (entry > rows->start[row])
            add_scaled(out, out, factor, in, width);
        else
            for (int at = 0; at < width; at += LANES)
                store(out + at, factor * load(in + at));
    }
}

/* Takes the batch from `stage` to the next. */
static void advance_columns(const hessian_table *table, size_t stage, int width)
{
    const feedback_law *law = &table->hessian->law;
    const dimensions n = law->model->n;
    matrix dynamics_t = {law->model->dynamics_t + stage * law->model->dynamics_step, n.nx};
    matrix next = {table->next_states, BATCH_ROWS};
    dense_product(table->next_states, BATCH_ROWS, (matrix){0}, dynamics_t,
                  (matrix){table->batch, BATCH_ROWS}, n.nx, width, n.nu + n.states, PRODUCT_ADD);
    for (int i = 0; i < n.states; i++)
        copy_few(table->batch + (n.nu + i) * BATCH_ROWS, next.at + i * BATCH_ROWS, width);
    if ((int)stage + 1 < n.horizon)
        dense_product(table->batch, BATCH_ROWS, (matrix){0},
                      (matrix){law->base->K_t + (stage + 1) * n.nx * n.nu, n.nu}, next, n.nu, width,
                      n.states, PRODUCT_ADD);
}

/* Fills in the entries of the batch from slot `first` on with every later slot. */
static bool fill_batch(const hessian_table *table, int first, budget *time)
{
    const row_layout *layout = &table->hessian->rows->layout;
    const dimensions *n = &table->hessian->law.model->n;
    int end = min_int(first + BATCH_ROWS, table->size), slot = first;
    clear(table->batch, (size_t)n->nz * BATCH_ROWS);
    for (int stage = stage_of(layout, table->row[first]);; stage++) {
        int from = slot;
        for (; slot < table->size && stage_of(layout, table->row[slot]) == stage; slot++)
            if (slot < end)
                start_column(table, table->row[slot], slot - first);
        int width = padded(min_int(slot, end) - first);
        for (size_t each = from; each < (size_t)slot; each++)
            weigh_columns(table, table->row[each], width,
                          table->entries + each * table->stride + first);
        if (slot == table->size)
            return true;
        if (time && !has_time_for(time, width * batch_stage_cost(n)))
            return false;
        advance_columns(table, stage, width);
    }
}

/* Copies the lower triangle over the upper one, and zeroes the padding. */
static void mirror_table(const hessian_table *table)
{
    size_t stride = table->stride, size = padded(table->size);
    for (size_t i = table->size; i < size; i++)
        clear(table->entries + i * stride, size);
    for (size_t i = 0; i < size; i += PAD) {
        double *corner = table->entries + i * stride + i;
        UNROLLED_FOR (int j = 0; j < PAD; j++)
            UNROLLED_FOR (int k = 0; k < j; k++)
                corner[k * stride + j] = corner[j * stride + k];
        for (size_t j = 0; j < i; j += PAD)
            transpose_block(table->entries + j * stride + i, stride, corner - i + j, stride);
    }
}

bool table_fill(hessian_table *table, const int *rows, int count, budget *time)
{
    int batched = batched_rows(table, rows, count);
    table_truncate(table, 0);
    for (int i = 0; i < batched; i++)
        give_slot(table, rows[i]);
    for (int first = 0; first < batched; first += BATCH_ROWS) {
        if (!fill_batch(table, first, time)) {
            table_truncate(table, 0);
            return false;
        }
    }
    mirror_table(table);
    for (int i = batched; i < count; i++)
        if (!table_add_row(table, rows[i], time))
            return false;
    return true;
}
