#include "method/lbfgs.h"

void lbfgs_reserve(lbfgs_workspace *lbfgs, arena *space, const row_layout *layout, int pairs)
{
    *lbfgs = (lbfgs_workspace){.size = layout->size, .capacity = pairs};
    RESERVE_EACH(space, (size_t)pairs * layout->size, &lbfgs->steps, &lbfgs->changes);
    RESERVE_EACH(space, pairs, &lbfgs->curvature, &lbfgs->coefficient);
    RESERVE(space, lbfgs->change, pairs ? layout->size : 0);
}

/* The place in the ring of the pair that is `age` steps old. */
static int pair_of(const lbfgs_workspace *lbfgs, int age)
{
    return (lbfgs->newest - age + lbfgs->capacity) % lbfgs->capacity;
}

/* The two-loop recursion. */
void lbfgs_direction(const lbfgs_workspace *lbfgs, const dual_point *point, double gamma,
                     double *direction)
{
    int size = lbfgs->size;
    double *d = direction, scale = gamma;
    copy(d, point->r, size);
    for (int age = 0; age < lbfgs->count; age++) {
        size_t pair = pair_of(lbfgs, age);
        const double *change = lbfgs->changes + pair * size;
        lbfgs->coefficient[pair] = dot(lbfgs->steps + pair * size, d, size) / lbfgs->curvature[pair];
        add_scaled(d, d, -lbfgs->coefficient[pair], change, size);
        if (age == 0)
            scale = lbfgs->curvature[pair] / dot(change, change, size);
    }
    for (int i = 0; i < size; i += LANES)
        store(d + i, scale * load(d + i));
    for (int age = lbfgs->count - 1; age >= 0; age--) {
        size_t pair = pair_of(lbfgs, age);
        double back = dot(lbfgs->changes + pair * size, d, size) / lbfgs->curvature[pair];
        add_scaled(d, d, lbfgs->coefficient[pair] - back, lbfgs->steps + pair * size, size);
    }
}

void lbfgs_learn(lbfgs_workspace *lbfgs, const dual_point *from, const dual_point *to,
                 const double *step)
{
    int size = lbfgs->size;
    add_scaled(lbfgs->change, from->r, -1, to->r, size);
    double curvature = dot(step, lbfgs->change, size);
    if (!(curvature > 0))
        return;
    size_t pair = lbfgs->newest = pair_of(lbfgs, -1);
    lbfgs->count = min_int(lbfgs->count + 1, lbfgs->capacity);
    lbfgs->curvature[pair] = curvature;
    copy(lbfgs->steps + pair * size, step, size);
    copy(lbfgs->changes + pair * size, lbfgs->change, size);
}
