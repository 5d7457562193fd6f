/* From Python's objects to the arguments of nama.h.
 *
 * A solve's and an update's arguments are the user's own. Where one is not plainly right, these
 * functions return false without an exception, and Python converts it or names its fault.
 */
#ifndef NAMA_ARGUMENTS_H
#define NAMA_ARGUMENTS_H

#include "python/binding.h"

/* As backends/kernel_data.py makes them. False: an exception is set. */
bool read_shape(PyObject *given, nama_shape *shape, nama_equations *equations);
bool read_settings(PyObject *given, nama_settings *settings);

/* state, reference, previous_input, input_reference, output_reference, disturbance, signals */
#define REQUEST_ARGUMENTS 7
bool read_request(PyObject *const *given, const nama_shape *shape, nama_request *request);

/* Changes, with a reference to the array behind each. */
typedef struct {
    int count, capacity;
    nama_change *changes;
    PyObject **arrays;
} change_list;

/* Takes a list of (field, constraint, array of stages x length). False: an exception is set. */
bool read_changes(PyObject *given, const nama_shape *shape, change_list *list);

/* A, B, c, Q, R, QN, limits. `names` gives the constraints that `limits` may name their numbers. */
#define UPDATE_ARGUMENTS 7
bool read_update(PyObject *const *given, const nama_shape *shape, PyObject *names, change_list *list);

void release_changes(change_list *list);

#endif
