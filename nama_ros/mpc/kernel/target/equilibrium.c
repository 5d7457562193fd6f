#include "target/equilibrium.h"

void equilibria_reserve(equilibria *rest, arena *space, const dimensions *n)
{
    size_t nx = n->plant_states, ny = n->outputs, most = max_int(nx, max_int(ny, n->inputs));
    RESERVE(space, rest->gains[GAIN_OF_OUTPUTS], (ny ? ny + nx : 0) * n->nz);
    RESERVE(space, rest->gains[GAIN_OF_DRIFT], nx * n->nz);
    RESERVE(space, rest->gains[GAIN_OF_INPUT], 2 * nx * n->nz);
    RESERVE(space, rest->weight, most * most);
    priorities_reserve(&rest->levels, space, n->nz, max_int(nx, ny) + 2 * nx + ny + n->inputs, most);
}

void equilibria_forget(equilibria *rest) { memset(rest->is_fresh, 0, sizeof rest->is_fresh); }

static void add_cost_level(equilibria *rest, nama_array weight, int size, int first, const double *of)
{
    clear(rest->weight, (size_t)size * size);
    add_weight(rest->weight, size, 1, weight, weight.stages - 1, size);
    priorities_add_weight(&rest->levels, rest->weight, size, first, of);
}

static bool is_weighted(nama_array weight, int size, int i, double *square)
{
    clear(square, (size_t)size * size);
    if (weight.length)
        add_weight(square, size, 1, weight, weight.stages - 1, size);
    return square[i * size + i] != 0;
}

static bool is_tracked(const equilibria *rest, gain_kind kind, int state, const stage_model *model,
                       const problem_data *data)
{
    const dimensions n = model->n;
    for (int j = 0; j < n.outputs; j++)
        if (model->outputs[j * n.nz + n.nu + state] != 0 &&
            (kind == GAIN_OF_OUTPUTS ||
             is_weighted(field_of(data, NAMA_WEIGHT_QY), n.outputs, j, rest->weight)))
            return true;
    return is_weighted(field_of(data, NAMA_WEIGHT_Q), n.plant_states, state, rest->weight) ||
           is_weighted(field_of(data, NAMA_WEIGHT_QN), n.plant_states, state, rest->weight);
}

/* Whether nothing depends on state i, and holding it still would bend the reference of another. */
static bool runs_free(const equilibria *rest, gain_kind kind, const double *drift, int i,
                      const stage_model *model, const problem_data *data)
{
    const dimensions n = model->n;
    for (int k = 0; k < n.plant_states; k++)
        if (drift[k * n.nz + n.nu + i] != 0)
            return false;
    if (is_tracked(rest, kind, i, model, data))
        return false;
    for (int k = 0; k < n.plant_states; k++)
        if (drift[i * n.nz + n.nu + k] != 0 && is_tracked(rest, kind, k, model, data))
            return true;
    return false;
}

void equilibria_derive(equilibria *rest, gain_kind kind, const stage_model *model,
                       const problem_data *data)
{
    const dimensions n = model->n;
    int leading = kind == GAIN_OF_OUTPUTS ? n.outputs : kind == GAIN_OF_INPUT ? n.plant_states : 0;
    double *first = priorities_add_level(&rest->levels, leading);
    double *drift = priorities_add_level(&rest->levels, n.plant_states);
    if (kind == GAIN_OF_OUTPUTS)
        copy(first, model->outputs, (size_t)n.outputs * n.nz);
    copy(drift, dynamics_at(model, n.horizon - 1), (size_t)n.plant_states * n.nz);
    for (int i = 0; i < n.plant_states; i++) {
        drift[i * n.nz + n.nu + i] -= 1;
        if (kind == GAIN_OF_INPUT)
            first[i * n.nz + n.nu + i] = 1;
    }
    for (int i = 0; i < n.plant_states; i++)
        if (runs_free(rest, kind, drift, i, model, data))
            clear(drift + i * n.nz, n.nz);
    add_cost_level(rest, field_of(data, NAMA_WEIGHT_QY), n.outputs, 0, model->outputs);
    add_cost_level(rest, field_of(data, NAMA_WEIGHT_Q), n.plant_states, n.nu, NULL);
    add_cost_level(rest, field_of(data, NAMA_WEIGHT_R), n.inputs, 0, NULL);
    /* A - I may be round-off, but B is as small as the inputs' units make it. */
    priorities_solve(&rest->levels, rest->gains[kind], leading + n.plant_states, n.nu);
    rest->is_fresh[kind] = true;
}
