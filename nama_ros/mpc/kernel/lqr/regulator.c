/* Newton's method (Kleinman's): each correction solves a Lyapunov equation, by doubling. */
#include "lqr/regulator.h"

#include "algebra/tiles.h"

#define MOST_NEWTON_STEPS 40
#define MOST_DOUBLINGS 32
#define DECAYED 1e-9
/* The error that is left is about the square of the last correction. */
#define SMALL_CORRECTION 1e-7

void regulator_reserve(regulator_workspace *work, arena *space, const dimensions *n)
{
    riccati_reserve(&work->step, space, n, 1);
    RESERVE_EACH(space, (size_t)n->nx * n->nx, &work->closed_loop, &work->transposed, &work->product,
                 &work->correction, &work->solution);
}

static double largest_entry(const double *values, int count)
{
    vec largest = {0};
    for (int i = 0; i < count; i += LANES)
        largest = vmax(largest, vabs(load(values + i)));
    return all_finite(values, count) ? max_of(largest) : INFINITY;
}

/* Turns the correction S into the sum of F'^k S F^k. False unless the closed loop F is stable. */
static bool sum_over_closed_loop(const regulator_workspace *work, int nx, int states)
{
    matrix F = {work->closed_loop, nx}, S = {work->correction, nx}, none = {0};
    for (int doubling = 0; doubling < MOST_DOUBLINGS; doubling++) {
        double largest = largest_entry(F.at, nx * nx);
        if (largest < DECAYED || isinf(largest))
            return largest < DECAYED;
        dense_product(work->product, nx, none, S, F, nx, nx, states, PRODUCT_ADD);
        dense_product(work->correction, nx, S, F, (matrix){work->product, nx}, nx, nx, states,
                      PRODUCT_ADD);
        dense_transpose(work->transposed, F.at, nx, nx);
        dense_product(work->product, nx, none, (matrix){work->transposed, nx}, F, nx, nx, states,
                      PRODUCT_ADD);
        copy(work->closed_loop, work->product, (size_t)nx * nx);
    }
    return false;
}

static bool is_negligible(const double *correction, const double *P, int nx)
{
    double floor = 1e-10 * largest_entry(P, nx * nx);
    for (int i = 0; i < nx; i++)
        for (int j = i; j < nx; j++) {
            double part = correction[i * nx + j] / SMALL_CORRECTION;
            if (!(part * part <= (fabs(P[i * nx + i]) + floor) * (fabs(P[j * nx + j]) + floor)))
                return false;
        }
    return true;
}

bool regulator_solve(stage_model *model, const regulator_workspace *work,
                     const riccati_workspace *riccati)
{
    const dimensions n = model->n;
    int last = n.horizon - 1, square = n.nx * n.nx;
    double *P = model->terminal_weight;
    const double *B_t = model->dynamics_t + last * model->dynamics_step;
    for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
        riccati_start_stage(riccati, model, last, P);
        riccati_eliminate(riccati, &model->n, &work->step, 0);
        add_scaled(work->correction, work->step.P, -1, P, square);
        dense_product(work->closed_loop, n.nx, (matrix){dynamics_at(model, last) + n.nu, n.nz},
                      (matrix){B_t, n.nx}, (matrix){work->step.K, n.nx}, n.nx, n.nx, n.inputs,
                      PRODUCT_ADD);
        if (!sum_over_closed_loop(work, n.nx, n.states)) {
            copy(P, work->step.P, square); /* a longer horizon's law may be stable */
            continue;
        }
        add_scaled(P, P, 1, work->correction, square);
        dense_mirror(P, n.nx);
        if (is_negligible(work->correction, P, n.nx)) {
            for (int i = 0; i < n.states; i++)
                copy(work->solution + i * n.states, P + i * n.nx, n.states);
            return true;
        }
    }
    return false;
}
