/* The paper's direction: limited-memory BFGS on the fixed-point residual. */
#include "solver.h"

/* Slot `age` of the ring, counted from the newest pair. */
static int slot_of(const nama_solver *solver, int age)
{
    return (solver->lbfgs.newest - age + solver->settings.memory) % solver->settings.memory;
}

/* The two-loop recursion. */
void lbfgs_direction(nama_solver *solver)
{
    lbfgs_state *lbfgs = &solver->lbfgs;
    int size = solver->rows.size;
    double *d = solver->direction, scale = solver->gamma;
    copy(d, solver->point.r, size);
    for (int age = 0; age < lbfgs->count; age++) {
        size_t slot = slot_of(solver, age);
        const double *change = lbfgs->changes + slot * size;
        lbfgs->coefficient[slot] = dot(lbfgs->steps + slot * size, d, size) / lbfgs->curvature[slot];
        add_scaled(d, d, -lbfgs->coefficient[slot], change, size);
        if (age == 0)
            scale = lbfgs->curvature[slot] / dot(change, change, size);
    }
    for (int i = 0; i < size; i += LANES)
        store(d + i, scale * load(d + i));
    for (int age = lbfgs->count - 1; age >= 0; age--) {
        size_t slot = slot_of(solver, age);
        double back = dot(lbfgs->changes + slot * size, d, size) / lbfgs->curvature[slot];
        add_scaled(d, d, lbfgs->coefficient[slot] - back, lbfgs->steps + slot * size, size);
    }
}

/* Keeps the step from `point` to `trial`, if the residual changed along it as a convex one does. */
void lbfgs_learn(nama_solver *solver)
{
    lbfgs_state *lbfgs = &solver->lbfgs;
    int size = solver->rows.size;
    double *change = solver->direction;
    add_scaled(change, solver->point.r, -1, solver->trial.r, size);
    double curvature = dot(solver->step, change, size);
    if (!(curvature > 0))
        return;
    size_t slot = lbfgs->newest = slot_of(solver, -1);
    lbfgs->count = min_int(lbfgs->count + 1, solver->settings.memory);
    lbfgs->curvature[slot] = curvature;
    copy(lbfgs->steps + slot * size, solver->step, size);
    copy(lbfgs->changes + slot * size, change, size);
}
