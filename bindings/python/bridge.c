/* The part of the binding that ctypes cannot do: callbacks that lose no exception, Ctrl-C, and a
 * solve that costs microseconds. It does not link the library, and is told where its functions
 * are, so that another libscdvi in the process cannot be taken for ours. */

#define Py_LIMITED_API 0x030A0000
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>

#include <math.h>
#include <pthread.h>
#include <scdvi.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

enum { DONE = 0, NOT_DEFINED = 1, STOP = -1 };

/* One callback, as `Slot` in _callbacks.py lays it out. The library's `data` is an array of them. */
typedef struct {
    PyObject *function;
    PyObject *convert;      /* Turns what `function` returned into doubles of the right shape. */
    PyObject *failures;     /* A list that keeps exceptions until the library has returned. */
    void (*compiled)(void); /* If set, it stands for `function`, and takes `data`. */
    void *data;
    int64_t ndim, shape[2]; /* Of the output. */
    int64_t first_block;
} slot;

/* What `bind` was told. */
static struct {
    void (*free)(scdvi_solver *);
    int (*solve)(scdvi_solver *, double *);
    int (*get_subgradient)(scdvi_solver *, double *);
    int (*get_statistic)(scdvi_solver *, const char *, double *);
    PyObject *statistics, *not_defined;
} library;

/* Arrays */

static int has_shape(PyObject *object, int64_t ndim, const int64_t *shape) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != NPY_DOUBLE ||
        !PyArray_ISBEHAVED_RO(array) || PyArray_NDIM(array) != ndim)
        return 0;
    for (int axis = 0; axis < ndim; axis++)
        if (PyArray_DIM(array, axis) != shape[axis]) return 0;
    return 1;
}

static double *entries(PyObject *array) { return PyArray_DATA((PyArrayObject *)array); }

static PyObject *new_vector(npy_intp count) { return PyArray_SimpleNew(1, &count, NPY_DOUBLE); }

typedef struct {
    int64_t count;
    const double *values;
} span;

/* Python owns the copy, so a callback may keep it or write to it. */
static PyObject *copy_of(void *source) {
    const span *from = source;
    PyObject *array = new_vector(from->count);
    if (array && from->count) memcpy(entries(array), from->values, from->count * sizeof(double));
    return array;
}

/* The arguments that go with "O&" in a format. */
#define COPY(count, values) copy_of, &(span){count, values}
#define ADDRESS(pointer) PyLong_FromVoidPtr, (void *)(pointer)

/* Rows are taken a few at a time, so that a transposition stays within the cache. */
static void write_by_columns(PyArrayObject *array, double *out) {
    enum { BAND = 64 };
    const int is_matrix = PyArray_NDIM(array) == 2;
    const npy_intp rows = PyArray_DIM(array, 0), columns = is_matrix ? PyArray_DIM(array, 1) : 1;
    const npy_intp down = PyArray_STRIDE(array, 0), across = is_matrix ? PyArray_STRIDE(array, 1) : 0;
    const char *from = PyArray_BYTES(array);
    for (npy_intp top = 0; top < rows; top += BAND)
        for (npy_intp j = 0; j < columns; j++)
            for (npy_intp i = top; i < rows && i < top + BAND; i++)
                out[i + rows * j] = *(const double *)(from + i * down + j * across);
}

/* Calling Python */

static int deliver(const slot *s, PyObject *value, double *out) {
    if (has_shape(value, s->ndim, s->shape)) {
        write_by_columns((PyArrayObject *)value, out);
        return DONE;
    }
    PyObject *clean = PyObject_CallFunctionObjArgs(s->convert, value, NULL);
    if (!clean) return STOP;
    const int fits = has_shape(clean, s->ndim, s->shape);
    if (fits) write_by_columns((PyArrayObject *)clean, out);
    else PyErr_SetString(PyExc_SystemError, "scdvi converted an output to the wrong shape");
    Py_DECREF(clean);
    return fits ? DONE : STOP;
}

/* Moves the exception that is being raised to the slot's list. */
static int keep_exception(const slot *s) {
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    if (traceback) PyException_SetTraceback(value, traceback);
    if (PyList_Append(s->failures, value) < 0) PyErr_Clear();
    Py_XDECREF(type);
    Py_XDECREF(value);
    Py_XDECREF(traceback);
    return STOP;
}

/* What the function returns goes to `out`, or in a slot without a shape says whether to stop. With
 * no `format`, only the handlers of pending signals run. */
static int call_with_lock(const slot *s, double *out, const char *format, va_list values) {
    if (!format) return PyErr_CheckSignals() < 0 ? keep_exception(s) : DONE;
    PyObject *arguments = Py_VaBuildValue(format, values);
    PyObject *value = arguments ? PyObject_CallObject(s->function, arguments) : NULL;
    int code = STOP;
    if (value) code = s->ndim ? deliver(s, value, out) : PyObject_IsTrue(value) ? STOP : DONE;
    if (PyErr_Occurred()) {
        code = PyErr_ExceptionMatches(library.not_defined) ? NOT_DEFINED : keep_exception(s);
        PyErr_Clear();
    }
    Py_XDECREF(value);
    Py_XDECREF(arguments);
    return code;
}

/* An interpreter that shuts down ends its daemon threads by pthread_exit. Unwinding through the
 * library would abort the process, so such a thread waits here for the end. */
static void wait_forever(void *unused) {
    (void)unused;
    for (;;) pause();
}

static int call(const slot *s, double *out, const char *format, ...) {
    volatile int code;
    va_list values;
    va_start(values, format);
    pthread_cleanup_push(wait_forever, NULL);
    const PyGILState_STATE state = PyGILState_Ensure();
    code = call_with_lock(s, out, format, values);
    PyGILState_Release(state);
    pthread_cleanup_pop(0);
    va_end(values);
    return code;
}

/* What the library calls. Those with several outputs hand their addresses to Python. */

#define TAKE_SLOT(index, type, ...)                                                                \
    const slot *s = (const slot *)data + index;                                                    \
    if (s->compiled) return ((type)s->compiled)(s->data, __VA_ARGS__)

static int function(void *data, int64_t n, const double *x, double *out) {
    TAKE_SLOT(0, scdvi_function, n, x, out);
    return call(s, out, "(O&)", COPY(n, x));
}

static int low_rank(void *data, int64_t n, const double *x, double *values, double *u, double *v) {
    TAKE_SLOT(0, scdvi_low_rank_function, n, x, values, u, v);
    return call(s, NULL, "O&O&O&O&", COPY(n, x), ADDRESS(values), ADDRESS(u), ADDRESS(v));
}

static int product(void *data, int64_t n, const double *x, const double *v, double *out) {
    TAKE_SLOT(0, scdvi_product, n, x, v, out);
    return call(s, out, "O&O&", COPY(n, x), COPY(n, v));
}

static int transpose(void *data, int64_t n, const double *x, const double *v, double *out) {
    return product((slot *)data + 1, n, x, v, out);
}

static int diagonal(void *data, int64_t n, const double *x, double *out) {
    return function((slot *)data + 2, n, x, out);
}

static int prox(void *data, int64_t block, int64_t size, const double *z, const double *metric,
                double *d) {
    block += ((const slot *)data)->first_block;
    TAKE_SLOT(0, scdvi_prox, block, size, z, metric, d);
    return call(s, d, "O&O&L", COPY(size, z), COPY(size, metric), (long long)block);
}

static int active_set(void *data, int64_t block, int64_t size, const double *z,
                      const double *metric, const double *d, double *out, int64_t *count) {
    block += ((const slot *)data)->first_block;
    TAKE_SLOT(1, scdvi_active_set, block, size, z, metric, d, out, count);
    /* Normals vary in number, so their slot has no shape, and takes the addresses too. */
    return call(s, out, s->ndim ? "O&O&O&L" : "O&O&O&LO&O&", COPY(size, z), COPY(size, metric),
                COPY(size, d), (long long)block, ADDRESS(out), ADDRESS(count));
}

static int approximation(void *data, int64_t n, const double *x, double *x_hat, double *y_hat) {
    TAKE_SLOT(0, scdvi_approximation, n, x, x_hat, y_hat);
    return call(s, NULL, "O&O&O&", COPY(n, x), ADDRESS(x_hat), ADDRESS(y_hat));
}

static int subspace(void *data, int64_t n, const double *x_hat, const double *y_hat, double *a,
                    double *b) {
    TAKE_SLOT(1, scdvi_subspace, n, x_hat, y_hat, a, b);
    return call(s, NULL, "O&O&O&O&", COPY(n, x_hat), COPY(n, y_hat), ADDRESS(a), ADDRESS(b));
}

static int linear_setup(void *data, int64_t n, const double *x, const double *g,
                        const double *metric, double shift) {
    TAKE_SLOT(0, scdvi_linear_setup, n, x, g, metric, shift);
    return call(s, NULL, "O&O&O&d", COPY(n, x), COPY(n, g), COPY(n, metric), shift);
}

static int linear_solve(void *data, int64_t n, const double *rhs, double tolerance, double *out) {
    TAKE_SLOT(1, scdvi_linear_solve, n, rhs, tolerance, out);
    return call(s, out, "O&d", COPY(n, rhs), tolerance);
}

static int monitor(void *data, int64_t iteration, const char *stage, double residual, double step,
                   int64_t n, const double *x) {
    TAKE_SLOT(0, scdvi_monitor, iteration, stage, residual, step, n, x);
    return call(s, NULL, "LsddO&", (long long)iteration, stage, residual, step, COPY(n, x));
}

static int log_line(void *data, const char *line) {
    TAKE_SLOT(0, scdvi_log, line);
    return call(s, NULL, "(s)", line);
}

static int reduce(void *data, int operation, int64_t count, double *values) {
    TAKE_SLOT(0, scdvi_reduce, operation, count, values);
    return call(s, NULL, "iO&O&", operation, COPY(count, values), ADDRESS(values));
}

static int interrupt(void *data) {
    const slot *s = data;
    if (call(s, NULL, NULL) != DONE) return STOP;
    if (s->compiled) return ((scdvi_interrupt)s->compiled)(s->data);
    return s->function == Py_None ? DONE : call(s, NULL, "()");
}

/* What Python calls. _bridge.pyi describes each. */

static PyObject *bind(PyObject *module, PyObject *arguments) {
    unsigned long long free_solver, solve, get_subgradient, get_statistic;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "KKKKO!O", &free_solver, &solve, &get_subgradient, &get_statistic,
                          &PyTuple_Type, &library.statistics, &library.not_defined))
        return NULL;
    Py_INCREF(library.statistics);
    Py_INCREF(library.not_defined);
    library.free = (void (*)(scdvi_solver *))(uintptr_t)free_solver;
    library.solve = (int (*)(scdvi_solver *, double *))(uintptr_t)solve;
    library.get_subgradient = (int (*)(scdvi_solver *, double *))(uintptr_t)get_subgradient;
    library.get_statistic = (int (*)(scdvi_solver *, const char *, double *))(uintptr_t)get_statistic;
    Py_RETURN_NONE;
}

static void release(PyObject *capsule) { library.free(PyCapsule_GetPointer(capsule, NULL)); }

static PyObject *own(PyObject *module, PyObject *handle) {
    (void)module;
    return PyCapsule_New(PyLong_AsVoidPtr(handle), NULL, release);
}

static PyObject *address(PyObject *module, PyObject *array) {
    (void)module;
    if (!PyArray_Check(array) || !PyArray_ISCARRAY_RO((PyArrayObject *)array))
        return PyErr_Format(PyExc_SystemError, "scdvi needs a contiguous array here");
    return PyLong_FromVoidPtr(entries(array));
}

static PyObject *is_clean(PyObject *module, PyObject *arguments) {
    PyObject *array;
    long long count;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "OL", &array, &count)) return NULL;
    int clean = has_shape(array, 1, &(int64_t){count}) && PyArray_ISCARRAY_RO((PyArrayObject *)array);
    for (long long i = 0; clean && i < count; i++) clean = isfinite(entries(array)[i]);
    return PyBool_FromLong(clean);
}

static PyObject *statistics(PyObject *module, PyObject *handle) {
    (void)module;
    scdvi_solver *s = PyLong_AsVoidPtr(handle);
    const Py_ssize_t count = PyTuple_Size(library.statistics);
    PyObject *figures = PyErr_Occurred() ? NULL : new_vector(count);
    for (Py_ssize_t i = 0; figures && i < count; i++) {
        const char *name = PyBytes_AsString(PyTuple_GetItem(library.statistics, i));
        if (library.get_statistic(s, name, entries(figures) + i)) entries(figures)[i] = NAN;
    }
    return figures;
}

static PyObject *solve(PyObject *module, PyObject *arguments) {
    PyObject *handle, *start;
    if (!PyArg_ParseTuple(arguments, "OO!", &handle, &PyArray_Type, &start)) return NULL;
    scdvi_solver *s = PyLong_AsVoidPtr(handle);
    const npy_intp n = PyArray_SIZE((PyArrayObject *)start);
    PyObject *x = PyErr_Occurred() ? NULL : copy_of(&(span){n, entries(start)});
    if (!x) return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const int code = library.solve(s, entries(x));
    PyEval_RestoreThread(state);
    /* Any further call might overwrite the message of a solve that did not converge. */
    if (code != SCDVI_CONVERGED) return Py_BuildValue("iNOO", code, x, Py_None, Py_None);
    PyObject *subgradient = new_vector(n);
    if (subgradient && library.get_subgradient(s, entries(subgradient)))
        for (npy_intp i = 0; i < n; i++) entries(subgradient)[i] = NAN;
    return Py_BuildValue("iNNN", code, x, subgradient, subgradient ? statistics(module, handle) : NULL);
}

static PyMethodDef methods[] = {{"bind", bind, METH_VARARGS, NULL},
                                {"own", own, METH_O, NULL},
                                {"address", address, METH_O, NULL},
                                {"is_clean", is_clean, METH_VARARGS, NULL},
                                {"statistics", statistics, METH_O, NULL},
                                {"solve", solve, METH_VARARGS, NULL},
                                {NULL, NULL, 0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "scdvi._bridge", .m_size = -1,
                                 .m_methods = methods};

/* The conditional has the compiler hold each function against its type in the header. */
#define ENTRY(name, type) #name, (unsigned long long)(uintptr_t)(1 ? name : (type)NULL)

PyMODINIT_FUNC PyInit__bridge(void) {
    import_array();
    PyObject *module = PyModule_Create(&definition);
    PyObject *table = Py_BuildValue(
        "{sKsKsKsKsKsKsKsKsKsKsKsKsKsKsK}", ENTRY(function, scdvi_function),
        ENTRY(low_rank, scdvi_low_rank_function), ENTRY(product, scdvi_product),
        ENTRY(transpose, scdvi_product), ENTRY(diagonal, scdvi_function), ENTRY(prox, scdvi_prox),
        ENTRY(active_set, scdvi_active_set), ENTRY(approximation, scdvi_approximation),
        ENTRY(subspace, scdvi_subspace), ENTRY(linear_setup, scdvi_linear_setup),
        ENTRY(linear_solve, scdvi_linear_solve), ENTRY(monitor, scdvi_monitor),
        ENTRY(log_line, scdvi_log), ENTRY(reduce, scdvi_reduce), ENTRY(interrupt, scdvi_interrupt));
    if (module && PyModule_AddObjectRef(module, "entry_points", table) < 0) Py_CLEAR(module);
    Py_XDECREF(table);
    return module;
}
