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
    add_cost_level(rest, field_of(data, NAMA_WEIGHT_QY), n.outputs, 0, model->outputs);
    add_cost_level(rest, field_of(data, NAMA_WEIGHT_Q), n.plant_states, n.nu, NULL);
    add_cost_level(rest, field_of(data, NAMA_WEIGHT_R), n.inputs, 0, NULL);
    /* A - I may be round-off, but B is as small as the inputs' units make it. */
    priorities_solve(&rest->levels, rest->gains[kind], leading + n.plant_states, n.nu);
    rest->is_fresh[kind] = true;
}
