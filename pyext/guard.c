//go:build python

// Callbacks that never raise, for a solver that would log an exception and carry on. A `try` in
// Python will not do: Ctrl-C strikes as a function is entered, before its first statement.

#include "extension.h"

static PyObject *call_guarded(PyObject *parts, PyObject *arguments, PyObject *keywords) {
    PyObject *result = PyObject_Call(PyTuple_GetItem(parts, 0), arguments, keywords);
    if (result != NULL) {
        return result;
    }
    PyObject *error = take_exception();
    const int failed = PyList_Append(PyTuple_GetItem(parts, 2), error);
    Py_DECREF(error);
    return failed ? NULL : Py_NewRef(PyTuple_GetItem(parts, 1));
}

PyObject *guard(PyObject *module, PyObject *parts) {
    static PyMethodDef guarded = {"guarded", (PyCFunction)(void (*)(void))call_guarded,
                                  METH_VARARGS | METH_KEYWORDS, NULL};
    PyObject *function, *substitute, *errors;
    if (!PyArg_ParseTuple(parts, "OOO!", &function, &substitute, &PyList_Type, &errors)) {
        return NULL;
    }
    return PyCFunction_NewEx(&guarded, parts, NULL);
}
