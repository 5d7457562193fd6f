/* The only file that knows Python: the kernel as the `Backend` of backend.py. */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>

#include <math.h>
#include <time.h>

#include "fields.h"

/* The layout of a record, and the slots of a Solution, as in solution.py. */
enum { ITERATIONS, RESIDUAL, COST, SOLVE_TIME, X_UPDATES, Z_UPDATES, HORIZON, PLAN };
static const char *const SLOTS[] = {"input", "status", "_record"};
enum { SLOT_COUNT = sizeof SLOTS / sizeof *SLOTS };

typedef struct {
    PyObject_HEAD
    nama_solver *solver;
    npy_intp horizon, states, plant_states, inputs, rows;
    bool busy; /* while the GIL is released */
    /* Building a Solution in Python would take longer than a small solve. */
    PyObject *solution_type, *slots[SLOT_COUNT], *statuses;
} Kernel;

static double monotonic_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* A plant at rest decays into denormal numbers, on which many x86 processors are very slow. */
#if defined(__x86_64__)
#include <xmmintrin.h>
#define FLUSH_BITS 0x8040
static unsigned flush_denormals(void)
{
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_BITS);
    return mode;
}
#define restore_denormals(mode) _mm_setcsr(mode)
#else
#define flush_denormals() 0
#define restore_denormals(mode) (void)(mode)
#endif

/* The entries of a plain contiguous array of `type` and `count` (any, if negative); else NULL. */
static void *entries_of(PyObject *object, int type, npy_intp count)
{
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != type || !PyArray_ISCARRAY_RO(array))
        return NULL;
    npy_intp size = PyArray_NDIM(array) == 1 ? PyArray_DIM(array, 0) : PyArray_SIZE(array);
    return count < 0 || size == count ? PyArray_DATA(array) : NULL;
}

static void *required_entries(PyObject *object, int type, npy_intp count)
{
    void *entries = entries_of(object, type, count);
    if (!entries)
        PyErr_SetString(PyExc_ValueError, "an array has the wrong type or size");
    return entries;
}

static const double *finite_vector(PyObject *object, npy_intp count)
{
    const double *entries = entries_of(object, NPY_DOUBLE, count);
    bool good = entries && PyArray_NDIM((PyArrayObject *)object) == 1;
    for (npy_intp i = 0; good && i < count; i++)
        good = isfinite(entries[i]);
    return good ? entries : NULL;
}

static bool read_field(PyObject *keywords, const field *f, arguments *into)
{
    PyObject *value = keywords ? PyDict_GetItemString(keywords, f->name) : NULL;
    void *place = (char *)into + f->offset;
    if (!value)
        PyErr_Format(PyExc_TypeError, "%s is missing", f->name);
    else if (f->kind == 'i')
        *(int *)place = (int)PyLong_AsLong(value);
    else if (f->kind == 'd')
        *(double *)place = PyFloat_AsDouble(value);
    else if (f->kind == 'I')
        *(const int **)place = required_entries(value, NPY_INT, -1);
    else
        *(const double **)place = required_entries(value, NPY_DOUBLE, -1);
    return !PyErr_Occurred();
}

static bool create_solver(Kernel *self, const arguments *given)
{
    nama_outcome outcome;
    Py_BEGIN_ALLOW_THREADS
    outcome = nama_create(&given->problem, &given->settings, &self->solver);
    Py_END_ALLOW_THREADS
    if (outcome == NAMA_OUT_OF_MEMORY)
        PyErr_NoMemory();
    else if (outcome != NAMA_CREATED)
        PyErr_SetNone(outcome == NAMA_OVERFLOW ? PyExc_OverflowError : PyExc_ZeroDivisionError);
    self->horizon = given->problem.horizon;
    self->states = given->problem.states;
    self->plant_states = given->problem.plant_states;
    self->inputs = given->problem.inputs;
    self->rows = given->problem.rows;
    return outcome == NAMA_CREATED;
}

/* Takes the class Solution, and the statuses by their codes. */
static bool learn_solution(Kernel *self, PyObject *positional)
{
    PyObject *type, *statuses;
    if (!PyArg_ParseTuple(positional, "O!O!", &PyType_Type, &type, &PyTuple_Type, &statuses))
        return false;
    self->solution_type = Py_NewRef(type);
    self->statuses = Py_NewRef(statuses);
    for (int i = 0; i < SLOT_COUNT; i++)
        if (!(self->slots[i] = PyObject_GetAttrString(type, SLOTS[i])))
            return false;
    return true;
}

static PyObject *kernel_new(PyTypeObject *type, PyObject *positional, PyObject *keywords)
{
    Kernel *self = (Kernel *)type->tp_alloc(type, 0);
    arguments given = {.settings.clock = monotonic_seconds};
    bool good = self && learn_solution(self, positional);
    for (size_t i = 0; good && i < FIELD_COUNT; i++)
        good = read_field(keywords, FIELDS + i, &given);
    if (!(good && create_solver(self, &given)))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void kernel_dealloc(Kernel *self)
{
    nama_destroy(self->solver);
    Py_XDECREF(self->solution_type);
    Py_XDECREF(self->statuses);
    for (int i = 0; i < SLOT_COUNT; i++)
        Py_XDECREF(self->slots[i]);
    Py_TYPE(self)->tp_free(self);
}

static bool may_call(const Kernel *self, Py_ssize_t given, Py_ssize_t expected)
{
    if (given != expected)
        PyErr_Format(PyExc_TypeError, "takes %zd arguments", expected);
    else if (self->busy)
        PyErr_SetString(PyExc_RuntimeError, "another thread is solving with this controller");
    return given == expected && !self->busy;
}

static nama_status solve_into(Kernel *self, double *record, const double *state,
                              const double *previous_input)
{
    nama_result result;
    double *inputs = record + PLAN;
    self->busy = true;
    Py_BEGIN_ALLOW_THREADS
    unsigned mode = flush_denormals();
    result = nama_solve(self->solver, state, previous_input, inputs,
                        inputs + self->horizon * self->inputs);
    restore_denormals(mode);
    Py_END_ALLOW_THREADS
    self->busy = false;
    record[ITERATIONS] = result.iterations;
    record[RESIDUAL] = result.residual;
    record[COST] = result.cost;
    record[SOLVE_TIME] = result.solve_time;
    record[X_UPDATES] = (double)result.x_updates;
    record[Z_UPDATES] = (double)result.z_updates;
    record[HORIZON] = (double)self->horizon;
    return result.status;
}

static PyObject *new_solution(Kernel *self, PyObject *input, PyObject *status, PyObject *record)
{
    PyObject *values[SLOT_COUNT] = {input, status, record};
    PyObject *solution = status ? PyType_GenericAlloc((PyTypeObject *)self->solution_type, 0) : NULL;
    for (int i = 0; solution && i < SLOT_COUNT; i++)
        if (Py_TYPE(self->slots[i])->tp_descr_set(self->slots[i], solution, values[i]) < 0)
            Py_CLEAR(solution);
    return solution;
}

static PyObject *kernel_solve(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    if (!may_call(self, count, 2))
        return NULL;
    const double *state = finite_vector(given[0], self->plant_states);
    const double *previous_input = finite_vector(given[1], self->inputs);
    if (!state || (!previous_input && given[1] != Py_None))
        Py_RETURN_NONE;
    npy_intp size = PLAN + self->horizon * self->inputs + (self->horizon + 1) * self->plant_states;
    PyObject *record = PyBytes_FromStringAndSize(NULL, size * sizeof(double)), *solution = NULL;
    PyObject *input = record ? PyArray_SimpleNew(1, &self->inputs, NPY_DOUBLE) : NULL;
    if (input) {
        double *figures = (double *)PyBytes_AS_STRING(record);
        nama_status code = solve_into(self, figures, state, previous_input);
        memcpy(PyArray_DATA((PyArrayObject *)input), figures + PLAN, self->inputs * sizeof(double));
        solution = new_solution(self, input, PyTuple_GetItem(self->statuses, code), record);
    }
    Py_XDECREF(input);
    Py_XDECREF(record);
    return solution;
}

static PyObject *kernel_set_target(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    if (!may_call(self, count, 3))
        return NULL;
    double radius = PyFloat_AsDouble(given[2]);
    const double *reference = required_entries(given[0], NPY_DOUBLE, -1);
    const double *disturbance = required_entries(given[1], NPY_DOUBLE, self->states);
    if (PyErr_Occurred())
        return NULL;
    npy_intp rows = PyArray_SIZE((PyArrayObject *)given[0]) / (self->states + self->inputs);
    if (rows < 1)
        return PyErr_Format(PyExc_ValueError, "the reference has no rows");
    nama_set_target(self->solver, reference, (int)rows, disturbance, radius);
    Py_RETURN_NONE;
}

static PyObject *exchange_memory(Kernel *self, PyObject *const *given, Py_ssize_t count, bool write)
{
    if (!may_call(self, count, 2))
        return NULL;
    double *multipliers = required_entries(given[0], NPY_DOUBLE, self->rows);
    double *last_input = required_entries(given[1], NPY_DOUBLE, self->inputs);
    if (!multipliers || !last_input)
        return NULL;
    if (write)
        nama_write_memory(self->solver, multipliers, last_input);
    else
        nama_read_memory(self->solver, multipliers, last_input);
    Py_RETURN_NONE;
}

static PyObject *kernel_read_memory(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    return exchange_memory(self, given, count, false);
}

static PyObject *kernel_write_memory(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    return exchange_memory(self, given, count, true);
}

static PyObject *kernel_reset(Kernel *self, PyObject *const *Py_UNUSED(given), Py_ssize_t count)
{
    if (!may_call(self, count, 0))
        return NULL;
    nama_reset(self->solver);
    Py_RETURN_NONE;
}

static PyObject *runs_avx2(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
#if defined(__x86_64__)
    return PyBool_FromLong(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"));
#else
    Py_RETURN_FALSE;
#endif
}

#define METHOD(name)                                                                                 \
    {                                                                                                \
#name, (PyCFunction)(void (*)(void))kernel_##name, METH_FASTCALL, NULL                       \
    }
static PyMethodDef kernel_methods[] = {
    METHOD(solve), METHOD(set_target), METHOD(read_memory), METHOD(write_memory), METHOD(reset), {0},
};

#define JOIN(a, b) a##b
#define INIT_FUNCTION(name) JOIN(PyInit_, name)
#define QUOTE(name) #name
#define FULL_NAME(name) "nama_ros.mpc." QUOTE(name)

static PyTypeObject KernelType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = FULL_NAME(MODULE_NAME) ".Kernel",
    .tp_basicsize = sizeof(Kernel),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = kernel_new,
    .tp_dealloc = (destructor)kernel_dealloc,
    .tp_methods = kernel_methods,
};

static PyMethodDef module_methods[] = {{"runs_avx2", runs_avx2, METH_NOARGS, NULL}, {0}};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = FULL_NAME(MODULE_NAME),
    .m_size = -1,
    .m_methods = module_methods,
};

PyMODINIT_FUNC INIT_FUNCTION(MODULE_NAME)(void)
{
    import_array();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &KernelType) < 0)
        Py_CLEAR(module);
    return module;
}
