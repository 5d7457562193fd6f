/* What a solve, a step and a fall-back share: their checks, and the inputs that they give. */
#ifndef NAMA_EXPORT_COMMANDS_H
#define NAMA_EXPORT_COMMANDS_H

#include "algebra/simd.h"
#include "design.h"
#include "exported.h"

bool is_ready(const exported_memory *memory);

/* Without the first `skipped` rows of each preview. False if a number or a count is of no use. */
bool translate_request(nama_request *request, const exported_request *given, int skipped);

/* Takes `in_force` to have acted on the plant all along. */
void begin_from(exported_memory *memory, const double *in_force);

void clip_to_limits(const exported_memory *memory, double *input);

/* Writes the input of a call that changes nothing, and returns `status`. */
int refuse(const exported_memory *memory, int status, double *input);

void record_command(exported_memory *memory, const double *input);
void forget_plant(exported_memory *memory);

/* Leaves the plan in memory->result, and returns its status. */
int solve_from_memory(exported_memory *memory, nama_request *request);

/* Commands the first input of that plan. */
void adopt_plan(exported_memory *memory, double *input);

#endif
