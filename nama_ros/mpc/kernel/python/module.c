/* The extension module, which is built once for each instruction set. */
#define IMPORTS_NUMPY
#include "python/binding.h"

static PyObject *runs_avx2(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
#if defined(__x86_64__)
    return PyBool_FromLong(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"));
#else
    Py_RETURN_FALSE;
#endif
}

static PyMethodDef module_methods[] = {
    {"runs_avx2", runs_avx2, METH_NOARGS, NULL},
    {"kernel_size", kernel_size, METH_O, NULL},
    {"model_size", model_size, METH_O, NULL},
    {0},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = FULL_NAME(MODULE_NAME),
    .m_size = -1,
    .m_methods = module_methods,
};

#define JOIN(a, b) a##b
#define INIT_FUNCTION(name) JOIN(PyInit_, name)

PyMODINIT_FUNC INIT_FUNCTION(MODULE_NAME)(void)
{
    import_array();
    PyObject *module = PyModule_Create(&definition);
    PyTypeObject *types[] = {&KernelType,           &ModelType,
                             &ObserverType,         &PredictorType,
                             &ExtendedObserverType, &NonlinearPredictorType};
    for (size_t i = 0; module && i < sizeof types / sizeof *types; i++)
        if (PyModule_AddType(module, types[i]) < 0)
            Py_CLEAR(module);
    return module;
}
