/* Takes all the memory that a solver will ever need, and copies the problem into the padded layout.
 */
#include <stdlib.h>

#include "solver.h"
#include "tiles.h"

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) (void)0
#endif

#define CACHE_LINE 64
#define MOST_FACE_ROWS 1024
#define STEP_SIZE_MARGIN 0.95

struct allocation {
    allocation *earlier;
};

/* Zeroed, so that every page is touched now and not during a solve. NULL once memory has run out. */
static void *reserve(nama_solver *solver, size_t count, size_t size)
{
    size_t bytes = (count * size + 2 * CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    allocation *block = solver->out_of_memory ? NULL : aligned_alloc(CACHE_LINE, bytes);
    if (!block) {
        solver->out_of_memory = true;
        return NULL;
    }
    memset(block, 0, bytes);
    block->earlier = solver->allocations;
    solver->allocations = block;
    ASAN_POISON_MEMORY_REGION((char *)block + CACHE_LINE + count * size,
                              bytes - CACHE_LINE - count * size);
    return (char *)block + CACHE_LINE;
}

#define RESERVE(field, count) ((field) = reserve(solver, (count), sizeof *(field)))

static void reserve_each(nama_solver *solver, double **const *fields, size_t count)
{
    for (; *fields; fields++)
        RESERVE(**fields, count);
}

#define RESERVE_EACH(count, ...) reserve_each(solver, (double **const[]){__VA_ARGS__, NULL}, (count))

static void reserve_model(nama_solver *solver, const nama_problem *problem)
{
    stage_model *model = &solver->model;
    size_t N = problem->horizon, nx = padded(problem->states), nu = padded(problem->inputs);
    size_t nz = nx + nu;
    *model = (stage_model){
        .horizon = problem->horizon,
        .states = problem->states,
        .inputs = problem->inputs,
        .plant_states = problem->plant_states,
        .nx = nx,
        .nu = nu,
        .nz = nz,
        .dynamics_step = problem->dynamics_vary ? nx * nz : 0,
        .weight_step = problem->weight_varies ? nz * nz : 0,
        .offset_step = problem->offset_varies ? nx : 0,
    };
    RESERVE_EACH(nx * nz + (N - 1) * model->dynamics_step, &model->dynamics, &model->dynamics_t);
    RESERVE(model->weight, nz * nz + (N - 1) * model->weight_step);
    RESERVE(model->weight_diagonal, nz);
    RESERVE(model->terminal_weight, nx * nx);
    RESERVE_EACH(nx + (N - 1) * model->offset_step, &model->offset, &solver->offset);
    RESERVE_EACH(N * 2 * problem->inputs, &model->input_range, &model->change_range);

    riccati_factor *base = &solver->base, *own = &solver->weighted.factor;
    RESERVE_EACH((N + 1) * nx * nx, &base->P, &own->P);
    RESERVE_EACH(N * nu * nx, &base->K, &base->K_t, &own->K, &own->K_t);
    RESERVE_EACH(N * nu * nu, &base->V, &base->V_t, &own->V, &own->V_t);
    RESERVE_EACH(N * nu, &solver->free_feedforward, &solver->feedforward, &solver->sweep_feedforward);
    RESERVE_EACH((N + 1) * nz, &solver->reference, &solver->gradient, &solver->sweep_z,
                 &solver->current.z, &solver->rival.z, &solver->last.z);
    RESERVE_EACH(nz * nz, &solver->stage_work, &solver->stage_product);
    RESERVE(solver->stage_vectors, 2 * nz);
    RESERVE(solver->last_input, nu);
}

static void reserve_rows(nama_solver *solver, const nama_problem *problem)
{
    row_set *rows = &solver->rows;
    newton_state *newton = &solver->newton;
    lbfgs_state *lbfgs = &solver->lbfgs;
    size_t size = padded(problem->rows), nz = solver->model.nz;
    size_t memory = solver->settings.use_lbfgs ? solver->settings.memory : 0;
    *rows = (row_set){
        .count = problem->rows,
        .size = size,
        .boxes = problem->ball_start[0],
        .ball_count = problem->balls,
        .terminal_ball = problem->terminal_ball,
    };
    RESERVE(rows->start, size + 1);
    RESERVE(rows->column, problem->entries + size);
    RESERVE(rows->value, problem->entries + size);
    RESERVE(rows->stage, size);
    RESERVE(rows->shift, size);
    RESERVE(rows->stage_start, problem->horizon + 2);
    RESERVE(rows->stage_ball, problem->horizon + 2);
    RESERVE(rows->balls, problem->balls);
    for (int i = 0; rows->balls && i < problem->balls; i++)
        RESERVE(rows->balls[i].gram, nz * nz);
    RESERVE(solver->nonzero, size);
    RESERVE(solver->weighted.rows, size);
    RESERVE(newton->held_at, size);
    RESERVE(solver->table.slot, size);
    RESERVE(solver->table.row, size);
    RESERVE_EACH(size, &rows->lower, &rows->upper, &rows->center, &rows->penalty, &rows->priority,
                 &rows->cap, &rows->unit, &rows->scale, &rows->measure, &rows->gives_way);
    RESERVE_EACH(size, &solver->free_s, &solver->direction, &solver->direction_product,
                 &solver->ama_step, &solver->ama_product, &solver->step, &solver->pending,
                 &solver->multipliers);
    RESERVE_EACH(size, &newton->axis, &newton->rhs, &newton->inside, &newton->ball_step,
                 &solver->weighted.weight);
    dual_point *points[] = {&solver->point, &solver->trial};
    for (int i = 0; i < 2; i++)
        RESERVE_EACH(size, &points[i]->y, &points[i]->s, &points[i]->nearest, &points[i]->r,
                     &points[i]->next);
    RESERVE_EACH(memory * size, &lbfgs->steps, &lbfgs->changes);
    RESERVE_EACH(memory, &lbfgs->curvature, &lbfgs->coefficient);
}

static void reserve_table(nama_solver *solver)
{
    hessian_table *table = &solver->table;
    face_factor *face = &solver->newton.face;
    table->capacity = table_choose_rows(solver);
    face->capacity = min_int(table->capacity, MOST_FACE_ROWS);
    table->stride = padded(table->capacity) | PAD;
    size_t width = face_stride(face->capacity);
    RESERVE(table->entries, (size_t)table->stride * table->stride);
    RESERVE(face->U, width * width);
    RESERVE(face->row, width);
    RESERVE(face->slot, width);
    RESERVE_EACH(width, &face->inverse, &face->pull, &face->leaning, &face->correction, &face->step,
                 &face->low, &face->high, &face->least_pull);
}

/* Copies `count` rows on the user's (state, input) to a stage's z. `square`: rows move likewise. */
static void place_rows(const stage_model *model, double *out, const double *in, int count,
                       bool square)
{
    int width = model->states + model->inputs;
    for (int i = 0; i < count; i++)
        for (int j = 0; j < width; j++)
            out[(square ? place_in_stage(model, i) : i) * model->nz + place_in_stage(model, j)] =
                *in++;
}

static void find_weight_diagonal(stage_model *model)
{
    bool is_diagonal = !model->weight_step;
    for (int i = 0; i < model->nz; i++) {
        model->weight_diagonal[i] = model->weight[i * model->nz + i];
        for (int j = 0; j < i; j++)
            is_diagonal &= model->weight[i * model->nz + j] == 0;
    }
    if (!is_diagonal)
        model->weight_diagonal = NULL;
}

static void copy_model(stage_model *model, const nama_problem *problem)
{
    size_t N = model->horizon, states = model->states, width = states + model->inputs;
    for (size_t i = 0; i < (problem->dynamics_vary ? N : 1); i++) {
        double *dynamics = model->dynamics + i * model->dynamics_step;
        place_rows(model, dynamics, problem->dynamics + i * states * width, states, false);
        dense_transpose(model->dynamics_t + i * model->dynamics_step, dynamics, model->nx, model->nz);
    }
    for (size_t i = 0; i < (problem->weight_varies ? N : 1); i++)
        place_rows(model, model->weight + i * model->weight_step, problem->weight + i * width * width,
                   width, true);
    for (size_t i = 0; i < (problem->offset_varies ? N : 1); i++)
        copy(model->offset + i * model->nx, problem->offset + i * states, states);
    for (size_t i = 0; i < states; i++)
        copy(model->terminal_weight + i * model->nx, problem->terminal_weight + i * states, states);
    copy(model->input_range, problem->input_range, N * 2 * model->inputs);
    copy(model->change_range, problem->change_range, N * 2 * model->inputs);
    find_weight_diagonal(model);
}

/* An empty row gets one zero entry, which spares rows_evaluate a test. */
static void copy_entries(nama_solver *solver, const nama_problem *problem)
{
    const stage_model *model = &solver->model;
    row_set *rows = &solver->rows;
    int width = model->states + model->inputs, count = 0;
    for (int row = 0; row < rows->count; row++) {
        int first = problem->row_stage[row] * model->nz;
        rows->column[count] = first;
        for (int entry = problem->row_start[row]; entry < problem->row_start[row + 1]; entry++) {
            rows->column[count] = first + place_in_stage(model, problem->entry_column[entry] % width);
            rows->value[count++] = problem->entry_value[entry];
        }
        count = rows->start[row + 1] = max_int(count, rows->start[row] + 1);
    }
}

static void copy_rows(nama_solver *solver, const nama_problem *problem)
{
    row_set *rows = &solver->rows;
    copy_entries(solver, problem);
    for (int row = 0; row < rows->count; row++) {
        rows->stage[row] = problem->row_stage[row];
        rows->shift[row] = problem->row_shift[row];
        rows->lower[row] = problem->lower[row];
        rows->upper[row] = problem->upper[row];
        rows->center[row] = problem->center[row];
        rows->penalty[row] = problem->penalty[row];
        rows->priority[row] = problem->priority[row];
        rows->stage_start[rows->stage[row] + 1] += row < rows->boxes;
    }
    for (int i = 0; i < rows->ball_count; i++) {
        ball *b = rows->balls + i;
        b->start = problem->ball_start[i];
        b->size = problem->ball_start[i + 1] - b->start;
        b->radius = problem->ball_radius[i];
        rows->stage_ball[rows->stage[b->start] + 1]++;
    }
    for (int stage = 0; stage <= problem->horizon; stage++) {
        rows->stage_start[stage + 1] += rows->stage_start[stage];
        rows->stage_ball[stage + 1] += rows->stage_ball[stage];
    }
}

static nama_outcome set_up(nama_solver *solver, const nama_problem *problem)
{
    reserve_model(solver, problem);
    reserve_rows(solver, problem);
    if (solver->out_of_memory)
        return NAMA_OUT_OF_MEMORY;
    copy_model(&solver->model, problem);
    copy_rows(solver, problem);
    reserve_table(solver);
    nama_outcome outcome = solver->out_of_memory ? NAMA_OUT_OF_MEMORY : riccati_factor_base(solver);
    if (outcome != NAMA_CREATED)
        return outcome;
    scale_rows(solver);
    table_fill(solver);
    solver->fine_residual = fine_residual(solver);
    double largest = largest_eigenvalue(solver);
    solver->gamma = largest > 0 ? STEP_SIZE_MARGIN / largest : 1;
    solver->weighted.stale_stage = problem->horizon;
    return NAMA_CREATED;
}

nama_outcome nama_create(const nama_problem *problem, const nama_settings *settings,
                         nama_solver **created)
{
    nama_solver *solver = calloc(1, sizeof *solver);
    if (!solver)
        return NAMA_OUT_OF_MEMORY;
    solver->settings = *settings;
    nama_outcome outcome = set_up(solver, problem);
    if (outcome == NAMA_CREATED)
        *created = solver;
    else
        nama_destroy(solver);
    return outcome;
}

void nama_destroy(nama_solver *solver)
{
    while (solver && solver->allocations) {
        allocation *block = solver->allocations;
        solver->allocations = block->earlier;
        free(block);
    }
    free(solver);
}
