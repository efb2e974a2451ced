//go:build python

// The module amplnl._core.

#define AMPLNL_IMPORTS_NUMPY
#include "extension.h"

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "amplnl._core",
    .m_doc = "The Go engine behind amplnl.Problem.",
    .m_size = -1, // there is one Go runtime to a process, so the state is global
};

PyMODINIT_FUNC PyInit__core(void) {
    if (!init_runtime() || !init_methods()) {
        return NULL;
    }
    import_array();
    PyObject *module = PyModule_Create(&definition);
    if (module == NULL) {
        return NULL;
    }
    PyObject *type = new_evaluator_type();
    if (type == NULL || PyModule_AddObjectRef(module, "Evaluator", type) < 0) {
        Py_CLEAR(module);
    }
    Py_XDECREF(type);
    return module;
}
