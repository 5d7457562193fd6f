#include "problem/model.h"

#include "algebra/tiles.h"

void model_reserve(stage_model *model, arena *space, const problem_shape *shape,
                   const nama_shape *given)
{
    size_t N = given->horizon, nx = shape->n.nx, nz = shape->n.nz, ny = given->outputs;
    *model = (stage_model){.n = shape->n, .is_held = shape->is_held};
    RESERVE_EACH(space, (given->dynamics_vary ? N : 1) * nx * nz, &model->dynamics,
                 &model->dynamics_t);
    RESERVE(space, model->weight, (given->weights_vary ? N : 1) * nz * nz);
    RESERVE(space, model->weight_diagonal, nz);
    RESERVE(space, model->coupling, shape->n.nu);
    RESERVE(space, model->terminal_weight, nx * nx);
    RESERVE_EACH(space, ny * nz, &model->outputs, &model->weighted_outputs);
    RESERVE(space, model->output_weight, ny * ny);
}

/* Writes `count` rows of (on_input, on_state) in the layout of a stage's z. */
INLINE void place_rows(const dimensions n, double *out, const double *on_state,
                       const double *on_input, int count)
{
    for (int i = 0; i < count; i++, out += n.nz) {
        copy_few(out, on_input + i * n.inputs, n.inputs);
        copy_few(out + n.nu, on_state + i * n.plant_states, n.plant_states);
    }
}

void model_derive_dynamics(stage_model *model, const problem_data *data)
{
    const dimensions n = model->n;
    nama_array A = field_of(data, NAMA_MODEL_A), B = field_of(data, NAMA_MODEL_B);
    size_t stages = max_int(A.stages, B.stages), size = (size_t)n.nx * n.nz;
    model->dynamics_step = stages > 1 ? size : 0;
    for (size_t stage = 0; stage < stages; stage++) {
        double *dynamics = model->dynamics + stage * size;
        place_rows(n, dynamics, at_stage(A, stage), at_stage(B, stage), n.plant_states);
        for (int i = 0; i < n.states - n.plant_states; i++)
            dynamics[(n.plant_states + i) * n.nz + i] = 1;
    }
    /* In a loop of its own: a wide load of what was just stored in pieces would stall. */
    for (size_t at = 0; at < stages * size; at += size)
        dense_transpose(model->dynamics_t + at, model->dynamics + at, n.nx, n.nz);
}

void model_weigh_outputs(const stage_model *model, const problem_data *data, int stage)
{
    int ny = model->n.outputs, nz = model->n.nz;
    clear(model->output_weight, (size_t)ny * ny);
    add_weight(model->output_weight, ny, 1, field_of(data, NAMA_WEIGHT_QY), stage, ny);
    for (int i = 0; i < ny; i++)
        combine_rows(model->weighted_outputs + i * nz, NULL, outputs_at(model, stage), nz,
                     model->output_weight + i * ny, ny);
}

void model_derive_stage_weight(const stage_model *model, const problem_data *data, int stage,
                               double *weight)
{
    const dimensions n = model->n;
    size_t state = n.nu, previous = n.nu + n.plant_states;
    clear(weight, (size_t)n.nz * n.nz);
    if (n.outputs) {
        model_weigh_outputs(model, data, stage);
        dense_product(weight, n.nz, (matrix){0}, (matrix){outputs_at(model, stage), n.nz},
                      (matrix){model->weighted_outputs, n.nz}, n.nz, n.nz, n.outputs, PRODUCT_UPPER);
        dense_mirror(weight, n.nz);
    }
    add_weight(weight, n.nz, 1, field_of(data, NAMA_WEIGHT_R), stage, n.inputs);
    add_weight(weight + state * n.nz + state, n.nz, 1, field_of(data, NAMA_WEIGHT_Q), stage,
               n.plant_states);
    if (n.states == n.plant_states)
        return;
    nama_array change = field_of(data, NAMA_WEIGHT_R_DELTA);
    add_weight(weight, n.nz, 1, change, stage, n.inputs);
    add_weight(weight + previous, n.nz, -1, change, stage, n.inputs);
    add_weight(weight + previous * n.nz, n.nz, -1, change, stage, n.inputs);
    add_weight(weight + previous * n.nz + previous, n.nz, 1, change, stage, n.inputs);
}

void model_derive_outputs(stage_model *model, const problem_data *data)
{
    const dimensions n = model->n;
    nama_array D = field_of(data, NAMA_MODEL_D);
    place_rows(n, model->outputs, field_of(data, NAMA_MODEL_C).values, D.values, n.outputs);
    model->feeds_through = !all_zero(D.values, D.length);
}

static void find_weight_structure(stage_model *model)
{
    const dimensions n = model->n;
    model->is_nearly_diagonal = !model->weight_step;
    for (int i = 0; i < n.nz; i++) {
        const double *row = model->weight + i * n.nz;
        int input = i - n.nu - n.plant_states;
        bool is_previous = input >= 0 && i < n.nu + n.states;
        model->weight_diagonal[i] = row[i];
        if (is_previous)
            model->coupling[input] = row[input];
        for (int j = 0; j < i; j++)
            model->is_nearly_diagonal &= row[j] == 0 || (is_previous && j == input);
    }
    model->is_diagonal = model->is_nearly_diagonal && all_zero(model->coupling, n.nu);
}

void model_derive_weights(stage_model *model, const problem_data *data)
{
    const dimensions n = model->n;
    model_derive_outputs(model, data);
    size_t stages = model->stage_outputs ? n.horizon : 1, size = (size_t)n.nz * n.nz;
    for (nama_field field = NAMA_WEIGHT_Q; field <= NAMA_WEIGHT_QY; field++)
        stages = max_int(stages, field_of(data, field).stages);
    model->weight_step = stages > 1 ? size : 0;
    for (size_t stage = 0; stage < stages; stage++)
        model_derive_stage_weight(model, data, stage, model->weight + stage * size);
    find_weight_structure(model);
}

void model_derive_terminal_weight(stage_model *model, const problem_data *data)
{
    const dimensions n = model->n;
    nama_array QN = field_of(data, NAMA_WEIGHT_QN);
    clear(model->terminal_weight, (size_t)n.nx * n.nx);
    if (QN.length)
        add_weight(model->terminal_weight, n.nx, 1, QN, 0, n.plant_states);
    else
        add_weight(model->terminal_weight, n.nx, 1, field_of(data, NAMA_RICCATI_SOLUTION), 0,
                   n.states);
}
