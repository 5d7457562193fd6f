/* What the files that know Python share. */
#ifndef NAMA_BINDING_H
#define NAMA_BINDING_H

#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL nama_numpy_api
#ifndef IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <Python.h>
#include <numpy/arrayobject.h>

#include "algebra/simd.h"
#include "nama.h"

#define QUOTE(name) #name
#define FULL_NAME(name) "nama_ros.mpc." QUOTE(name)

/* clang-format off */
#define METHOD(type, name) {#name, (PyCFunction)(void (*)(void))type##_##name, METH_FASTCALL, NULL}
/* clang-format on */

extern PyTypeObject KernelType, ModelType, ObserverType, PredictorType, ExtendedObserverType,
    NonlinearPredictorType;

/* Takes a KernelEquations, which must outlive the result. NULL: an exception is set. */
const nama_equations *read_equations(PyObject *given, nama_equations *equations);

/* That of an object of ModelType. */
nama_model *model_of(PyObject *object);

PyObject *kernel_size(PyObject *module, PyObject *shape);
PyObject *model_size(PyObject *module, PyObject *equations);

/* The entries of a plain contiguous array of `type` and `count` (any, if negative); else NULL. */
INLINE void *entries_of(PyObject *object, int type, npy_intp count)
{
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != type || !PyArray_ISCARRAY_RO(array))
        return NULL;
    if (count < 0)
        return PyArray_DATA(array);
    npy_intp size = PyArray_NDIM(array) == 1 ? PyArray_DIM(array, 0) : PyArray_SIZE(array);
    return size == count ? PyArray_DATA(array) : NULL;
}

/* The same, with an exception in place of NULL. */
INLINE void *required_entries(PyObject *object, int type, npy_intp count)
{
    void *entries = entries_of(object, type, count);
    if (!entries)
        PyErr_SetString(PyExc_ValueError, "an array has the wrong type or size");
    return entries;
}

INLINE const double *finite_vector(PyObject *object, npy_intp count)
{
    const double *entries = entries_of(object, NPY_DOUBLE, count);
    bool good = entries && PyArray_NDIM((PyArrayObject *)object) == 1 && all_finite(entries, count);
    return good ? entries : NULL;
}

INLINE bool has_arguments(Py_ssize_t given, Py_ssize_t expected)
{
    if (given != expected)
        PyErr_Format(PyExc_TypeError, "takes %zd arguments", expected);
    return given == expected;
}

#endif
