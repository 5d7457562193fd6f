#include "dual/table.h"

#include <limits.h>
#include <math.h>

#include "dual/table_fill.h"

/* These bounds keep set-up time and memory linear in the horizon. */
#define MOST_TABLE_ROWS 1536
#define MOST_LIKELY_ROWS 1024
#define LEAST_SPARE_SLOTS 128
#define USEFUL_SLOTS 768
#define STRIP_VECTORS 12
/* An entry's cost in multiplications of a sweep: where the table fits a near cache, and where not. */
#define MOST_CACHED_ROWS 256
#define CACHED_ENTRY_COST 0.7
#define TABLE_ENTRY_COST 1.5
/* The table is completed once it costs this share of what its parts have. A model that changes at
 * every step seldom gets so far. */
#define WORTH_COMPLETING 0.5

static int row_limit(const nama_shape *given)
{
    return given->table_limit < 0 ? INT_MAX : given->table_limit;
}

/* Returns their number, and lists them unless `likely` is NULL. */
static int choose_likely_rows(int *likely, bool *all_fit, const nama_shape *given, int boxes)
{
    int early = 0, count = 0, ball_rows = given->row_count - boxes;
    while (early < boxes && given->rows[early].stage <= TABLE_STAGES)
        early++;
    /* A small table is better spent on the rows that each solve needs. */
    int limit = row_limit(given), most_likely = min_int(MOST_LIKELY_ROWS, limit - LEAST_SPARE_SLOTS);
    if (ball_rows > MOST_LIKELY_ROWS / 2)
        ball_rows = 0;
    *all_fit = early + ball_rows <= min_int(MOST_TABLE_ROWS, limit);
    if (!*all_fit && ball_rows > most_likely)
        ball_rows = 0;
    for (int row = 0; row < given->row_count; row++) {
        int constraint = given->rows[row].constraint;
        bool is_likely = (constraint == NAMA_ON_INPUT || constraint == NAMA_ON_RATE) &&
                         count + ball_rows < most_likely;
        if (row < boxes ? row >= early || !(*all_fit || is_likely) : ball_rows == 0)
            continue;
        if (likely)
            likely[count] = row;
        count++;
    }
    return count;
}

void table_reserve(hessian_table *table, arena *space, const dual_hessian *hessian,
                   const stage_covariances *covariances, const nama_shape *given)
{
    const row_layout *layout = &hessian->rows->layout;
    const dimensions *n = &hessian->law.model->n;
    bool all_fit;
    int likely = choose_likely_rows(NULL, &all_fit, given, layout->boxes);
    int spare = all_fit ? likely / 4 : max_int(LEAST_SPARE_SLOTS, USEFUL_SLOTS - likely);
    *table = (hessian_table){.hessian = hessian, .covariances = covariances, .likely_count = likely};
    table->capacity = min_int(min_int(layout->count, likely + spare), row_limit(given));
    table->stride = padded(table->capacity) | PAD;
    RESERVE(space, table->likely, likely);
    RESERVE(space, table->slot, layout->size);
    RESERVE(space, table->row, table->capacity);
    RESERVE(space, table->wanted, layout->size);
    RESERVE(space, table->entries, (size_t)table->stride * table->stride);
    RESERVE_EACH(space, layout->size, &table->unit_vector, &table->column);
    RESERVE(space, table->batch, (size_t)n->nz * BATCH_ROWS);
    RESERVE(space, table->next_states, (size_t)n->nx * BATCH_ROWS);
    if (!space->block)
        return;
    choose_likely_rows(table->likely, &all_fit, given, layout->boxes);
    for (int row = 0; row < layout->size; row++)
        table->slot[row] = -1;
    table->complete_cost = table_fill_cost(table, table->likely, likely);
}

void table_empty(hessian_table *table)
{
    table_truncate(table, 0);
    table->is_complete = false;
    table->spent = 0;
}

void table_complete(hessian_table *table)
{
    if (!table->is_complete)
        table->is_complete = table_fill(table, table->likely, table->likely_count, NULL);
}

void table_forget_added_rows(hessian_table *table)
{
    if (table->is_complete)
        table_truncate(table, table->likely_count);
}

static double cost_of_adding(const hessian_table *table, const int *rows, int count)
{
    int missing = 0;
    for (int i = 0; i < count && !has_every_row(table); i++)
        missing += table->slot[rows[i]] < 0;
    if (missing > table->capacity - table->size)
        return INFINITY;
    return missing * sweep_cost(&table->hessian->law.model->n);
}

/* Lists the rows in table->wanted in their own order, which is that of their stages. */
static double cost_of_refilling(const hessian_table *table, const int *rows, int count)
{
    if (table->is_complete || count > table->capacity)
        return INFINITY;
    int size = table->hessian->rows->layout.size;
    for (int i = 0; i < count; i++)
        table->unit_vector[rows[i]] = 1;
    list_nonzero(table->wanted, table->unit_vector, size);
    clear(table->unit_vector, size);
    return table_fill_cost(table, table->wanted, count);
}

double table_admission_cost(const hessian_table *table, const int *rows, int count)
{
    double adding = cost_of_adding(table, rows, count);
    return adding == 0 ? 0 : smaller(adding, cost_of_refilling(table, rows, count));
}

bool table_admit(hessian_table *table, const int *rows, int count, double most_work, budget *time)
{
    if (has_every_row(table))
        return true;
    if (!table->is_complete) {
        double adding = cost_of_adding(table, rows, count);
        double refilling = adding == 0 ? INFINITY : cost_of_refilling(table, rows, count);
        double least = smaller(adding, refilling);
        bool all_are_likely = table->likely_count == table->hessian->rows->layout.count;
        /* While a part of the table serves, every product is a sweep. */
        table->spent += least + sweep_cost(&table->hessian->law.model->n);
        if (table->complete_cost <= smaller(most_work, WORTH_COMPLETING * table->spent) &&
            (all_are_likely || count <= table->capacity - table->likely_count)) {
            if (!(table->is_complete = table_fill(table, table->likely, table->likely_count, time)))
                return false;
        } else if (refilling < adding) {
            return table_fill(table, table->wanted, count, time);
        }
    }
    for (int i = 0; i < count; i++)
        if (table->slot[rows[i]] < 0 && !table_add_row(table, rows[i], time))
            return false;
    return true;
}

/* A strip of the product stays in registers while every row is added to it. */
INLINE int product_strip(const int vectors, const hessian_table *table, const double *d, int count,
                         int at, double *product)
{
    const int *nonzero = table->hessian->nonzero;
    const double *strip = table->entries + at;
    const size_t stride = table->stride;
    vec sum[STRIP_VECTORS];
    UNROLLED_FOR (int v = 0; v < vectors; v++)
        sum[v] = splat(0);
    for (int k = 0; k < count; k++) {
        size_t row = nonzero[k];
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            sum[v] += d[row] * load(strip + row * stride + v * LANES);
    }
    UNROLLED_FOR (int v = 0; v < vectors; v++)
        store(product + at + v * LANES, sum[v]);
    return at + vectors * LANES;
}

static void product_by_table(const hessian_table *table, const double *d, int count, double *product)
{
    int size = table->hessian->rows->layout.size, at = 0;
    /* The last strip may overlap the one before, whose entries it writes again. */
    while (size - at > 8 * LANES && size >= STRIP_VECTORS * LANES)
        at = product_strip(STRIP_VECTORS, table, d, count, min_int(at, size - STRIP_VECTORS * LANES),
                           product);
    while (size - at > 4 * LANES && size >= 8 * LANES)
        at = product_strip(8, table, d, count, min_int(at, size - 8 * LANES), product);
    while (at < size && size >= 4 * LANES)
        at = product_strip(4, table, d, count, min_int(at, size - 4 * LANES), product);
    while (at < size)
        at = product_strip(1, table, d, count, at, product);
}

double hessian_product_cost(const hessian_table *table, int count)
{
    const row_layout *layout = &table->hessian->rows->layout;
    double entry_cost = layout->size <= MOST_CACHED_ROWS ? CACHED_ENTRY_COST : TABLE_ENTRY_COST;
    double by_table = has_every_row(table) ? entry_cost * count * layout->size : INFINITY;
    return smaller(sweep_cost(&table->hessian->law.model->n), by_table);
}

void hessian_product(const hessian_table *table, const double *d, double *product)
{
    const dual_hessian *hessian = table->hessian;
    const row_layout *layout = &hessian->rows->layout;
    int count = list_nonzero(hessian->nonzero, d, layout->size);
    if (hessian_product_cost(table, count) < sweep_cost(&hessian->law.model->n))
        product_by_table(table, d, count, product);
    else
        hessian_by_sweeps(hessian, d, layout->count, product);
}
