/* nama_model.h as a Python type. equations/evaluation.py is its only user. */
#include "python/binding.h"

typedef struct {
    PyObject_HEAD
    PyObject *programs;
    nama_equations equations;
    void *block;
    nama_model *model;
} Model;

/* After a failure, an exception is set. */
static int whole_attribute(PyObject *program, const char *name)
{
    PyObject *value = PyErr_Occurred() ? NULL : PyObject_GetAttrString(program, name);
    long whole = value ? PyLong_AsLong(value) : 0;
    Py_XDECREF(value);
    return (int)whole;
}

/* Likewise. The program keeps the array. */
static void *array_attribute(PyObject *program, const char *name, int type, int *rows)
{
    PyObject *array = PyErr_Occurred() ? NULL : PyObject_GetAttrString(program, name);
    void *entries = array ? required_entries(array, type, -1) : NULL;
    if (entries && rows)
        *rows = (int)PyArray_DIM((PyArrayObject *)array, 0);
    Py_XDECREF(array);
    return entries;
}

static void read_program(PyObject *given, nama_program *program)
{
    program->variables = whole_attribute(given, "variables");
    program->registers = whole_attribute(given, "registers");
    program->setup_count = whole_attribute(given, "setup_count");
    program->value_count = whole_attribute(given, "value_count");
    program->operations = array_attribute(given, "operations", NPY_INT, &program->operation_count);
    program->literals = array_attribute(given, "literals", NPY_DOUBLE, &program->literal_count);
    program->values = array_attribute(given, "values", NPY_INT, &program->size);
    program->row_start = array_attribute(given, "row_start", NPY_INT, NULL);
    program->columns = array_attribute(given, "columns", NPY_INT, NULL);
    program->entries = array_attribute(given, "entries", NPY_INT, NULL);
}

const nama_equations *read_equations(PyObject *given, nama_equations *equations)
{
    PyObject *programs;
    *equations = (nama_equations){0};
    if (!PyArg_ParseTuple(given, "iiiiiO!", &equations->states, &equations->inputs,
                          &equations->signals, &equations->constants, &equations->substeps,
                          &PyTuple_Type, &programs))
        return NULL;
    for (int kind = 0; kind < NAMA_PROGRAM_COUNT && !PyErr_Occurred(); kind++) {
        PyObject *program = PyTuple_GetItem(programs, kind);
        if (program && program != Py_None)
            read_program(program, equations->programs + kind);
    }
    return PyErr_Occurred() ? NULL : equations;
}

PyObject *model_size(PyObject *Py_UNUSED(module), PyObject *given)
{
    nama_equations equations;
    return read_equations(given, &equations) ? PyLong_FromSize_t(nama_model_size(&equations)) : NULL;
}

nama_model *model_of(PyObject *object) { return ((Model *)object)->model; }

static bool set_up(Model *self, PyObject *arguments)
{
    PyObject *programs, *given_constants;
    if (!PyArg_ParseTuple(arguments, "OO", &programs, &given_constants) ||
        !read_equations(programs, &self->equations))
        return false;
    self->programs = Py_NewRef(programs);
    const double *constants =
        required_entries(given_constants, NPY_DOUBLE, self->equations.constants);
    if (!constants)
        return false;
    if (!(self->block = PyMem_RawMalloc(nama_model_size(&self->equations))))
        return PyErr_NoMemory();
    self->model = nama_model_create(self->block, &self->equations, constants);
    return true;
}

static PyObject *model_new(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    Model *self = (Model *)type->tp_alloc(type, 0);
    if (self && !set_up(self, arguments))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void model_dealloc(Model *self)
{
    PyMem_RawFree(self->block);
    Py_XDECREF(self->programs);
    Py_TYPE(self)->tp_free(self);
}

/* Takes the state, the input, the signals, and whether the Jacobian is returned too. With no
 * duration, it evaluates the first program. */
static PyObject *run(Model *self, PyObject *const *given, const double *duration)
{
    const nama_equations *n = &self->equations;
    nama_point at = {required_entries(given[0], NPY_DOUBLE, n->states),
                     required_entries(given[1], NPY_DOUBLE, n->inputs),
                     required_entries(given[2], NPY_DOUBLE, n->signals)};
    bool with_jacobian = given[3] == Py_True;
    npy_intp sizes[] = {n->programs[NAMA_DYNAMICS].size, n->states + n->inputs};
    PyObject *values = PyErr_Occurred() ? NULL : PyArray_SimpleNew(1, sizes, NPY_DOUBLE);
    PyObject *jacobian = values && with_jacobian ? PyArray_SimpleNew(2, sizes, NPY_DOUBLE) : NULL;
    if (PyErr_Occurred()) {
        Py_XDECREF(values);
        return NULL;
    }
    double *out = PyArray_DATA((PyArrayObject *)values);
    double *slopes = jacobian ? PyArray_DATA((PyArrayObject *)jacobian) : NULL;
    if (duration)
        nama_model_step(self->model, *duration, at, out, slopes);
    else
        nama_model_evaluate(self->model, NAMA_DYNAMICS, at, out, slopes);
    return jacobian ? Py_BuildValue("NN", values, jacobian) : values;
}

static PyObject *model_evaluate(Model *self, PyObject *const *given, Py_ssize_t count)
{
    return has_arguments(count, 4) ? run(self, given, NULL) : NULL;
}

static PyObject *model_step(Model *self, PyObject *const *given, Py_ssize_t count)
{
    double duration = has_arguments(count, 5) ? PyFloat_AsDouble(given[4]) : 0;
    return PyErr_Occurred() ? NULL : run(self, given, &duration);
}

static PyMethodDef model_methods[] = {METHOD(model, evaluate), METHOD(model, step), {0}};

PyTypeObject ModelType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = FULL_NAME(MODULE_NAME) ".Model",
    .tp_basicsize = sizeof(Model),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = model_new,
    .tp_dealloc = (destructor)model_dealloc,
    .tp_methods = model_methods,
};
