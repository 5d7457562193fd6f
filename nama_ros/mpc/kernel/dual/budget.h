/* The time that one solve may take. */
#ifndef NAMA_BUDGET_H
#define NAMA_BUDGET_H

#include "algebra/simd.h"

#define WORK_BETWEEN_CHECKS 200000

typedef struct {
    double (*clock)(void);
    double stop_time, unchecked_work;
} budget;

INLINE bool out_of_time(const budget *time) { return time->clock() > time->stop_time; }

/* For long steps: `work` counts multiplications, so that the clock is read only now and then. */
INLINE bool has_time_for(budget *time, double work)
{
    if ((time->unchecked_work += work) < WORK_BETWEEN_CHECKS)
        return true;
    time->unchecked_work = 0;
    return !out_of_time(time);
}

#endif
