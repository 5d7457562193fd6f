#include "dual/hessian.h"

void hessian_reserve(dual_hessian *hessian, arena *space, const stage_model *model,
                     const riccati_factor *base, const row_matrix *rows, const sweep_workspace *sweep)
{
    const dimensions *n = &model->n;
    *hessian = (dual_hessian){.law = {model, base, NULL, 0}, .rows = rows, .sweep = sweep};
    RESERVE(space, hessian->feedforward, (size_t)n->horizon * n->nu);
    RESERVE(space, hessian->response, (size_t)(n->horizon + 1) * n->nz);
    RESERVE(space, hessian->nonzero, rows->layout.size);
}

void respond_to(const dual_hessian *hessian, const feedback_law *law, const double *d)
{
    const row_matrix *rows = hessian->rows;
    double *gradient = hessian->sweep->gradient;
    int count = list_nonzero(hessian->nonzero, d, rows->layout.size), last_stage = 0;
    for (int k = 0; k < count && hessian->nonzero[k] < rows->layout.count; k++) {
        int row = hessian->nonzero[k];
        double multiplier = d[row] * rows->scale[row];
        FOR_ENTRIES_OF (rows, row)
            gradient[rows->column[entry]] += multiplier * rows->value[entry];
        last_stage = max_int(last_stage, stage_of(&rows->layout, row));
    }
    sweep_backward(law, hessian->sweep, last_stage, hessian->feedforward);
}

void hessian_by_sweeps(const dual_hessian *hessian, const double *d, int count, double *product)
{
    const row_layout *layout = &hessian->rows->layout;
    int horizon = hessian->law.model->n.horizon;
    int stages = count > layout->boxes ? horizon : min_int(horizon, stage_of(layout, count - 1) + 1);
    respond_to(hessian, &hessian->law, d);
    sweep_forward(&hessian->law, hessian->feedforward, (stage_offsets){0}, stages, hessian->response);
    rows_evaluate(hessian->rows, hessian->response, count, product);
    for (int row = 0; row < count; row += LANES)
        store(product + row, -load(product + row));
}
