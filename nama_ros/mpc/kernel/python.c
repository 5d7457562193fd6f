/* The only file that knows Python: the kernel as the `Backend` of backend.py. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <math.h>
#include <time.h>

#include "fields.h"

/* The layout of a record, as in solution.py. */
enum { STATUS, ITERATIONS, RESIDUAL, COST, SOLVE_TIME, X_UPDATES, Z_UPDATES, PLAN };

typedef struct {
    PyObject_HEAD
    nama_solver *solver;
    Py_ssize_t horizon, states, plant_states, inputs, rows;
    bool busy; /* while the GIL is released */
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

static void release(Py_buffer *views, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (views[i].obj)
            PyBuffer_Release(views + i);
}

/* Views a contiguous array of `format` with `count` entries (any, if negative), or raises. */
static bool view_array(PyObject *array, const char *format, Py_ssize_t count, int flags,
                       Py_buffer *view)
{
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags) < 0)
        return false;
    if (strcmp(view->format, format) == 0 && (count < 0 || view->len == count * view->itemsize))
        return true;
    PyErr_SetString(PyExc_ValueError, "an array has the wrong type or size");
    return false;
}

static bool view_finite_vector(PyObject *vector, Py_ssize_t count, Py_buffer *view)
{
    if (!PyObject_CheckBuffer(vector) || !view_array(vector, "d", count, 0, view)) {
        PyErr_Clear();
        return false;
    }
    bool finite = view->ndim == 1;
    for (Py_ssize_t i = 0; finite && i < count; i++)
        finite = isfinite(((const double *)view->buf)[i]);
    return finite;
}

static bool read_field(PyObject *keywords, const field *f, arguments *into, Py_buffer *view)
{
    PyObject *value = keywords ? PyDict_GetItemString(keywords, f->name) : NULL;
    void *place = (char *)into + f->offset;
    if (!value)
        PyErr_Format(PyExc_TypeError, "%s is missing", f->name);
    else if (f->kind == 'i')
        *(int *)place = (int)PyLong_AsLong(value);
    else if (f->kind == 'd')
        *(double *)place = PyFloat_AsDouble(value);
    else if (view_array(value, f->kind == 'I' ? "i" : "d", -1, 0, view))
        memcpy(place, &view->buf, sizeof view->buf);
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

static PyObject *kernel_new(PyTypeObject *type, PyObject *Py_UNUSED(positional), PyObject *keywords)
{
    arguments given = {.settings.clock = monotonic_seconds};
    Py_buffer views[FIELD_COUNT] = {{0}};
    Kernel *self = (Kernel *)type->tp_alloc(type, 0);
    bool good = self != NULL;
    for (size_t i = 0; good && i < FIELD_COUNT; i++)
        good = read_field(keywords, FIELDS + i, &given, views + i);
    if (!(good && create_solver(self, &given)))
        Py_CLEAR(self);
    release(views, FIELD_COUNT);
    return (PyObject *)self;
}

static void kernel_dealloc(Kernel *self)
{
    nama_destroy(self->solver);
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

static void solve_into(Kernel *self, double *record, const double *state,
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
    record[STATUS] = result.status;
    record[ITERATIONS] = result.iterations;
    record[RESIDUAL] = result.residual;
    record[COST] = result.cost;
    record[SOLVE_TIME] = result.solve_time;
    record[X_UPDATES] = (double)result.x_updates;
    record[Z_UPDATES] = (double)result.z_updates;
}

static PyObject *kernel_solve(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    Py_buffer views[3] = {{0}};
    Py_ssize_t size = PLAN + self->horizon * self->inputs + (self->horizon + 1) * self->plant_states;
    bool good = may_call(self, count, 3) && view_array(given[0], "d", size, PyBUF_WRITABLE, views);
    bool fits = good && view_finite_vector(given[1], self->plant_states, views + 1) &&
                (given[2] == Py_None || view_finite_vector(given[2], self->inputs, views + 2));
    if (fits)
        solve_into(self, views[0].buf, views[1].buf, views[2].buf);
    release(views, 3);
    return good ? PyBool_FromLong(fits) : NULL;
}

static PyObject *finish(Py_buffer *views)
{
    release(views, 2);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *kernel_set_target(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    Py_buffer views[2] = {{0}};
    if (may_call(self, count, 3) && view_array(given[0], "d", -1, 0, views) &&
        view_array(given[1], "d", self->states, 0, views + 1)) {
        Py_ssize_t rows = views[0].len / views[0].itemsize / (self->states + self->inputs);
        double radius = PyFloat_AsDouble(given[2]);
        if (rows < 1)
            PyErr_SetString(PyExc_ValueError, "the reference has no rows");
        if (!PyErr_Occurred())
            nama_set_target(self->solver, views[0].buf, (int)rows, views[1].buf, radius);
    }
    return finish(views);
}

static bool view_memory(Kernel *self, PyObject *const *given, Py_ssize_t count, int flags,
                        Py_buffer *views)
{
    return may_call(self, count, 2) && view_array(given[0], "d", self->rows, flags, views) &&
           view_array(given[1], "d", self->inputs, flags, views + 1);
}

static PyObject *kernel_read_memory(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    Py_buffer views[2] = {{0}};
    if (view_memory(self, given, count, PyBUF_WRITABLE, views))
        nama_read_memory(self->solver, views[0].buf, views[1].buf);
    return finish(views);
}

static PyObject *kernel_write_memory(Kernel *self, PyObject *const *given, Py_ssize_t count)
{
    Py_buffer views[2] = {{0}};
    if (view_memory(self, given, count, 0, views))
        nama_write_memory(self->solver, views[0].buf, views[1].buf);
    return finish(views);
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
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &KernelType) < 0)
        Py_CLEAR(module);
    return module;
}
