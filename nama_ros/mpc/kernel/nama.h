/* NAMA for linear MPC. This header is the kernel's whole interface.
 *
 * The problem is that of stages.py and the rules of a solve are those of backend.py. Memory is
 * taken in nama_create alone, and the clock is an argument, so the kernel needs no operating system.
 */
#ifndef NAMA_H
#define NAMA_H

#include <stdbool.h>

/* Matrices are row by row, on z = (state, input). Arrays are copied, so they may be freed. */
typedef struct {
    int horizon, states, inputs;
    int plant_states; /* the states after these hold the previous input */
    int dynamics_vary, offset_varies, weight_varies; /* 1: an entry for each stage */
    const double *dynamics, *offset, *weight, *terminal_weight;
    const double *input_range, *change_range; /* horizon x (least, most) x inputs */

    int rows, entries; /* a CSR matrix on the trajectory: box rows by stage, then the balls' rows */
    const int *row_start, *entry_column;
    const double *entry_value;
    const int *row_stage, *row_shift;
    const double *lower, *upper, *penalty, *priority, *center;

    int balls, terminal_ball; /* the one that follows the target, or -1 */
    const int *ball_start;    /* balls + 1 entries */
    const double *ball_radius;
} nama_problem;

enum { NAMA_METHOD_NAMA, NAMA_METHOD_FAST_AMA, NAMA_METHOD_AMA };
enum { NAMA_WARM_SHIFT, NAMA_WARM_KEEP, NAMA_WARM_NONE };

typedef struct {
    int method, use_lbfgs, use_scaling, warm_start, scaled_residual, max_iterations, memory;
    double tolerance, feasible_within, deadline, tau_min, beta;
    double (*clock)(void); /* monotonic, in seconds */
} nama_settings;

typedef enum { NAMA_SOLVED, NAMA_DEADLINE, NAMA_ITERATION_LIMIT, NAMA_INFEASIBLE } nama_status;

typedef struct {
    nama_status status;
    int iterations;
    long long x_updates, z_updates;
    double residual, cost, solve_time;
} nama_result;

typedef enum { NAMA_CREATED, NAMA_OUT_OF_MEMORY, NAMA_FREE_INPUT, NAMA_OVERFLOW } nama_outcome;

typedef struct nama_solver nama_solver;

nama_outcome nama_create(const nama_problem *problem, const nama_settings *settings,
                         nama_solver **created);
void nama_destroy(nama_solver *solver);

/* `reference` has `count` rows of z, the last held. `disturbance` adds to every stage's offset. */
void nama_set_target(nama_solver *solver, const double *reference, int count,
                     const double *disturbance, double terminal_radius);

/* `previous_input` may be NULL: the last input returned. */
nama_result nama_solve(nama_solver *solver, const double *state, const double *previous_input,
                       double *inputs, double *states);

void nama_reset(nama_solver *solver);
void nama_read_memory(const nama_solver *solver, double *multipliers, double *last_input);
void nama_write_memory(nama_solver *solver, const double *multipliers, const double *last_input);

#endif
