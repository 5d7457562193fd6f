/* Products with the dual Hessian M: by sweeps, or from a table of its leading part. */
#include "solver.h"

/* What a stage of a sweep costs beyond its arithmetic, in multiplications. */
#define STAGE_OVERHEAD 100
/* The table comes from a slower cache than the dynamics do. */
#define TABLE_ENTRY_COST 1.5

/* s = the first `count` rows times the trajectory z. */
void rows_evaluate(const row_set *rows, const double *z, int count, double *s)
{
    const int *start = rows->start, *column = rows->column;
    const double *value = rows->value;
    for (int row = 0, entry = 0; row < count; row++) {
        double sum = value[entry] * z[column[entry]];
        while (++entry < start[row + 1])
            sum += value[entry] * z[column[entry]];
        s[row] = sum;
    }
}

/* Adds weight times a row's outer product to a stage's nz x nz matrix. */
void add_outer_product(const nama_solver *solver, int row, double weight, double *square)
{
    const row_set *rows = &solver->rows;
    int nz = solver->model.nz, first = rows->stage[row] * nz;
    for (int a = rows->start[row]; a < rows->start[row + 1]; a++) {
        double *out = square + (rows->column[a] - first) * nz, factor = weight * rows->value[a];
        for (int b = rows->start[row]; b < rows->start[row + 1]; b++)
            out[rows->column[b] - first] += factor * rows->value[b];
    }
}

/* Sets solver->sweep_feedforward to the response to multipliers d. */
void respond_to(nama_solver *solver, const riccati_factor *own, int own_stages, const double *d)
{
    const row_set *rows = &solver->rows;
    int count = list_nonzero(solver->nonzero, d, rows->size), last_stage = 0;
    for (int k = 0; k < count; k++) {
        int row = solver->nonzero[k];
        if (row >= rows->count)
            break;
        for (int entry = rows->start[row]; entry < rows->start[row + 1]; entry++)
            solver->gradient[rows->column[entry]] += d[row] * rows->value[entry];
        last_stage = max_int(last_stage, rows->stage[row]);
    }
    clear(solver->sweep_feedforward, (size_t)solver->model.horizon * solver->model.nu);
    sweep_backward(solver, own, own_stages, last_stage, solver->sweep_feedforward);
}

/* The first `count` entries of M d. */
void hessian_by_sweeps(nama_solver *solver, const double *d, int count, double *product)
{
    const row_set *rows = &solver->rows;
    int horizon = solver->model.horizon;
    int stages = count > rows->boxes ? horizon : min_int(horizon, rows->stage[count - 1] + 1);
    respond_to(solver, NULL, 0, d);
    sweep_forward(solver, NULL, 0, solver->sweep_feedforward, NULL, stages, solver->sweep_z);
    rows_evaluate(rows, solver->sweep_z, count, product);
    for (int row = 0; row < count; row += LANES)
        store(product + row, -load(product + row));
}

static void product_by_table(const nama_solver *solver, const double *d, int count, double *product)
{
    const hessian_table *table = &solver->table;
    int size = solver->rows.size, k = 0;
    clear(product, size);
    for (; k + 4 <= count; k += 4) {
        const double *row[4];
        vec factor[4];
        UNROLLED_FOR (int j = 0; j < 4; j++) {
            row[j] = table->entries + (size_t)solver->nonzero[k + j] * table->stride;
            factor[j] = splat(d[solver->nonzero[k + j]]);
        }
        for (int at = 0; at < size; at += LANES) {
            vec sum = load(product + at);
            UNROLLED_FOR (int j = 0; j < 4; j++)
                sum += factor[j] * load(row[j] + at);
            store(product + at, sum);
        }
    }
    for (; k < count; k++) {
        int row = solver->nonzero[k];
        add_scaled(product, product, d[row], table->entries + (size_t)row * table->stride, size);
    }
}

double hessian_sweep_cost(const nama_solver *solver)
{
    const stage_model *model = &solver->model;
    return 2.0 * model->horizon * (model->nx * (model->nz + model->nu) + STAGE_OVERHEAD);
}

/* Of a product with a vector of `count` entries that are not zero. */
double hessian_product_cost(const nama_solver *solver, int count)
{
    bool is_whole = solver->table.kept == solver->rows.count;
    double entries = (double)count * solver->rows.size;
    return smaller(hessian_sweep_cost(solver), is_whole ? TABLE_ENTRY_COST * entries : INFINITY);
}

/* product = M d, the cheaper way. */
void hessian_product(nama_solver *solver, const double *d, double *product)
{
    int count = list_nonzero(solver->nonzero, d, solver->rows.size);
    solver->result.x_updates++;
    if (hessian_product_cost(solver, count) < hessian_sweep_cost(solver))
        product_by_table(solver, d, count, product);
    else
        hessian_by_sweeps(solver, d, solver->rows.count, product);
}
