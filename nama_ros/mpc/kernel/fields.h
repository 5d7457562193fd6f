/* The arguments of nama_create by name, for callers that fill them from another language. */
#ifndef NAMA_FIELDS_H
#define NAMA_FIELDS_H

#include <stddef.h>

#include "nama.h"

typedef struct {
    nama_problem problem;
    nama_settings settings;
} arguments;

typedef struct {
    const char *name;
    char kind; /* i: int, d: double; I, D: arrays of them */
    size_t offset;
} field;

#define PROBLEM(kind, name)                                                                          \
    {                                                                                                \
#name, kind, offsetof(arguments, problem.name)                                               \
    }
#define SETTING(kind, name)                                                                          \
    {                                                                                                \
#name, kind, offsetof(arguments, settings.name)                                              \
    }
/* clang-format off */
static const field FIELDS[] = {
    PROBLEM('i', horizon),       PROBLEM('i', states),          PROBLEM('i', inputs),
    PROBLEM('i', plant_states),  PROBLEM('i', dynamics_vary),   PROBLEM('i', offset_varies),
    PROBLEM('i', weight_varies), PROBLEM('D', dynamics),        PROBLEM('D', offset),
    PROBLEM('D', weight),        PROBLEM('D', terminal_weight), PROBLEM('D', input_range),
    PROBLEM('D', change_range),  PROBLEM('i', rows),            PROBLEM('i', entries),
    PROBLEM('I', row_start),     PROBLEM('I', entry_column),    PROBLEM('D', entry_value),
    PROBLEM('I', row_stage),     PROBLEM('I', row_shift),       PROBLEM('D', lower),
    PROBLEM('D', upper),         PROBLEM('D', penalty),         PROBLEM('D', priority),
    PROBLEM('D', center),        PROBLEM('i', balls),           PROBLEM('i', terminal_ball),
    PROBLEM('I', ball_start),    PROBLEM('D', ball_radius),     SETTING('i', method),
    SETTING('i', use_lbfgs),     SETTING('i', use_scaling),     SETTING('i', warm_start),
    SETTING('i', memory),        SETTING('i', scaled_residual), SETTING('i', max_iterations),
    SETTING('d', tolerance),     SETTING('d', feasible_within), SETTING('d', deadline),
    SETTING('d', tau_min),       SETTING('d', beta),
};
/* clang-format on */
#define FIELD_COUNT (sizeof FIELDS / sizeof *FIELDS)

#endif
