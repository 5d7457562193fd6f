/* The solver's state, and what its files offer each other.
 *
 * A stage's z is (input, state), each padded with zeros to a multiple of PAD. Rows and multipliers
 * are scaled. M is the dual Hessian: moving the multipliers y by d moves the row values s by -M d.
 */
#ifndef NAMA_SOLVER_H
#define NAMA_SOLVER_H

#include <math.h>

#include "dense.h"
#include "face.h"
#include "nama.h"
#include "simd.h"

typedef struct {
    int horizon, states, inputs, plant_states;
    int nx, nu, nz;                                 /* padded */
    size_t dynamics_step, weight_step, offset_step; /* to the next stage's; 0 if it is the same */
    double *dynamics, *dynamics_t;                  /* nx x nz, and transposed */
    double *weight, *terminal_weight, *offset;
    double *weight_diagonal; /* NULL unless the weight is one diagonal matrix */
    double *input_range, *change_range;
} stage_model;

/* A Riccati factorisation, a stage at a time: u = K x - V V' gradient, and the cost-to-go P. */
typedef struct {
    double *P, *K, *K_t, *V, *V_t;
} riccati_factor;

typedef struct {
    int start, size;
    double radius;
    double *gram; /* the sum of its rows' outer products, nz x nz */
    /* In a Newton system, its block gains `across` (I - ee') + `along` ee', with e in `axis`. */
    double across, along;
    bool in_system;
    bool is_weighted, has_moved; /* whether the Newton factor has it, and as it was before */
} ball;

typedef struct {
    int count, size; /* size is padded, with rows that are free */
    int boxes, ball_count, terminal_ball;
    int *start, *column, *stage, *shift;
    int *stage_start, *stage_ball; /* each stage's first box row, and its first ball */
    double *value;
    double *lower, *upper, *center, *penalty, *priority;
    double *cap;          /* the largest multiplier: the penalty, but 0 when dead; see relaxation.c */
    double *unit, *scale; /* a scaled unit in the row's own, and its inverse */
    double *measure;      /* likewise, in the units of the tolerance */
    double *gives_way;    /* 1 for a hard row that may be relaxed, else 0 */
    ball *balls;
} row_set;

typedef struct {
    int size, kept, capacity, stride; /* the slots after `kept` last for one solve */
    int *slot, *row;                  /* of each row (or -1), and of each slot */
    double *entries;
} hessian_table;

/* Multipliers, and what the alternating minimisation gives at them. */
typedef struct {
    double *y, *s;
    double *nearest;                  /* the projection of s + y / gamma on the limits */
    double *r;                        /* Ax - z */
    double *next;                     /* AMA's update y + gamma r, with exact zeros and caps */
    double residual, scaled_residual; /* the largest |r|; NaN if any is not finite */
    double size;                      /* the largest |y| */
} dual_point;

typedef struct {
    double *axis, *rhs, *ball_step; /* by row; the last, of balls that are not in the system */

    face_factor face;
    unsigned clock, *held_at; /* a row held in the last step if these are equal */
    bool knows_held;

    double *inside; /* by row: multipliers between their ends that lower the dual cost */
    double damping;
    bool is_careful;
} newton_state;

typedef struct {
    int *rows, count, boxes; /* in order, so boxes first */
    double regularisation;
    double *weight; /* of each box row, in the factor */
    riccati_factor factor;
    int stages;      /* later ones have no weights, and the base factor serves */
    int stale_stage; /* the last one that the factor has wrong, or -1 */
} weighted_rows;

typedef struct {
    int count, newest;
    double *steps, *changes, *curvature, *coefficient;
} lbfgs_state;

typedef struct {
    double *z;
    double cost;
    /* Of hard rows, in the units of the tolerance. A dead row is one that no input moves. */
    double worst_violation, total_violation, dead_violation;
} plan;

typedef struct allocation allocation;

struct nama_solver {
    nama_settings settings;
    stage_model model;
    row_set rows;
    riccati_factor base;
    hessian_table table;
    double gamma;
    double fine_residual; /* a scaled residual too small to matter to the inputs */

    double *reference, *offset; /* the target, a stage at a time */
    double *free_feedforward;   /* of the plan that ignores the limits */
    double *free_s;

    dual_point point, trial;
    double *direction, *direction_product, *ama_step, *ama_product, *step;
    double *feedforward; /* of `point`, but for the steps in `pending` */
    double *pending;
    double peak_size; /* of the multipliers whose steps are in those two */
    newton_state newton;
    weighted_rows weighted;
    lbfgs_state lbfgs;

    plan current, rival, last;
    double *multipliers, *last_input;
    bool has_last_plan, has_multipliers, was_cut_short, was_relaxed;
    unsigned starved_solves; /* in a row, since the deadline first left no time for one Newton step */
    double last_free_violation, relaxation_scale;

    nama_result result;
    double sweep_time, stop_time, unchecked_work, free_violation;
    int method, polishing_steps;
    bool is_relaxed;

    double *gradient, *sweep_feedforward, *sweep_z, *stage_work, *stage_product, *stage_vectors;
    int *nonzero;
    allocation *allocations;
    bool out_of_memory;
};

#define FOR_BALLS_OF(set) for (ball *b = (set)->balls; b < (set)->balls + (set)->ball_count; b++)
#define FOR_ROWS_OF(b) for (int row = (b)->start; row < (b)->start + (b)->size; row++)

/* Small plants get a copy of a function in which the vector loops have vanished. */
#define BY_SIZE(model, function, ...)                                                                \
    do {                                                                                             \
        if ((model)->nu == 4 && (model)->nx == 4)                                                    \
            function(4, 4, __VA_ARGS__);                                                             \
        else if ((model)->nu == 4 && (model)->nx == 8)                                               \
            function(4, 8, __VA_ARGS__);                                                             \
        else if ((model)->nu == 4 && (model)->nx == 12)                                              \
            function(4, 12, __VA_ARGS__);                                                            \
        else                                                                                         \
            function((model)->nu, (model)->nx, __VA_ARGS__);                                         \
    } while (0)

#define WORK_BETWEEN_CHECKS 200000

INLINE void accept_trial(nama_solver *solver)
{
    dual_point accepted = solver->trial;
    solver->trial = solver->point;
    solver->point = accepted;
    solver->peak_size = larger(solver->peak_size, accepted.size);
}

INLINE bool uses_newton(const nama_solver *solver)
{
    return solver->is_relaxed || (solver->method == NAMA_METHOD_NAMA && !solver->settings.use_lbfgs);
}

INLINE bool meets_tolerance(const nama_solver *solver)
{
    return solver->point.residual <= solver->settings.tolerance;
}

INLINE bool is_solved(const nama_solver *solver)
{
    /* A relaxed plan should sit on the limits that hold, and its long steps leave it just off them.
     */
    double fine = solver->fine_residual * (solver->is_relaxed ? 1e-4 : 1);
    return meets_tolerance(solver) &&
           (solver->polishing_steps == 0 || solver->point.scaled_residual <= fine);
}

/* Whether AMA's update leaves a box row's multiplier between its ends. A step off a large cap can be
 * too small to show in the update, but not in r. */
INLINE bool is_awake(const nama_solver *solver, int row)
{
    const dual_point *point = &solver->point;
    double next = point->next[row];
    return next != 0 && (fabs(next) < solver->rows.cap[row] || next * point->r[row] < 0);
}

INLINE bool out_of_time(const nama_solver *solver)
{
    return solver->settings.clock() > solver->stop_time;
}

/* For long steps: `work` counts multiplications, so that the clock is read only now and then. */
INLINE bool has_time_for(nama_solver *solver, double work)
{
    if ((solver->unchecked_work += work) < WORK_BETWEEN_CHECKS)
        return true;
    solver->unchecked_work = 0;
    return !out_of_time(solver);
}

/* Where entry `index` of the user's (state, input) stands in a stage's z. */
INLINE int place_in_stage(const stage_model *model, int index)
{
    return index < model->states ? model->nu + index : index - model->states;
}

/* riccati.c */
void riccati_start_stage(nama_solver *solver, int stage, const double *next_P);
void riccati_finish_stage(nama_solver *solver, riccati_factor *factor, int stage);
nama_outcome riccati_factor_base(nama_solver *solver);

/* sweeps.c: stages before `own_stages` use `own`, the rest the base factor. */
void sweep_backward(nama_solver *solver, const riccati_factor *own, int own_stages, int last_stage,
                    double *feedforward);
void sweep_forward(const nama_solver *solver, const riccati_factor *own, int own_stages,
                   const double *feedforward, const double *offset, int stages, double *z);
void sweep_clipped(const nama_solver *solver, const double *feedforward, double *z);
bool clip_round_off(const stage_model *model, double *z);

/* hessian.c */
void add_outer_product(const nama_solver *solver, int row, double weight, double *square);
void rows_evaluate(const row_set *rows, const double *z, int count, double *s);
void respond_to(nama_solver *solver, const riccati_factor *own, int own_stages, const double *d);
void hessian_by_sweeps(nama_solver *solver, const double *d, int count, double *product);
void hessian_product(nama_solver *solver, const double *d, double *product);
double hessian_sweep_cost(const nama_solver *solver);
double hessian_product_cost(const nama_solver *solver, int count);

/* table.c */
int table_choose_rows(nama_solver *solver);
void table_fill(nama_solver *solver);
void table_add_row(nama_solver *solver, int row);
void table_forget_added_rows(hessian_table *table);

/* scaling.c */
void scale_rows(nama_solver *solver);
double fine_residual(const nama_solver *solver);
double largest_eigenvalue(nama_solver *solver);

/* envelope.c */
double ball_argument(const nama_solver *solver, const ball *b, const dual_point *point,
                     double *offset);
void evaluate(nama_solver *solver, dual_point *point);
bool envelope_is_no_higher(const nama_solver *solver, const dual_point *from, const dual_point *to,
                           const double *step);

/* newton.c, and the two ways to solve its system. False: out of time. */
void newton_begin(nama_solver *solver);
bool newton_direction(nama_solver *solver);
void newton_learn(nama_solver *solver, bool full_step);
typedef enum { NEWTON_FOUND, NEWTON_DECLINED, NEWTON_OUT_OF_TIME } newton_outcome;
newton_outcome newton_by_table(nama_solver *solver);
bool newton_by_riccati(nama_solver *solver);

/* columns.c: leaves in face.held how many rows of the last factor stay. */
int list_columns(nama_solver *solver);

/* weighted.c */
double weighted_stage_cost(const stage_model *model);
bool weighted_solve(nama_solver *solver, double regularisation);

/* lbfgs.c */
void lbfgs_direction(nama_solver *solver);
void lbfgs_learn(nama_solver *solver);

/* iterate.c: NAMA_INFEASIBLE means that the multipliers ran away. */
nama_status iterate(nama_solver *solver);
void update_feedforward(nama_solver *solver);

/* relaxation.c */
bool runs_away(const nama_solver *solver);
bool has_stalled(const nama_solver *solver, double earlier_residual);
void relax_rows(nama_solver *solver);
void harden_rows(nama_solver *solver);

/* plan.c */
void plan_finish(nama_solver *solver, bool is_swept);
void plan_take_the_better(nama_solver *solver);

#endif
