# What a solve needs from the process: RAM, and regular calls back to Python. A failure of either stops the solve, and
# any other part may stop it too.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals

cdef extern from "platform.h" nogil:
    enum: CHECKS_BOUNDS
    double clock_seconds()
    void prefer_huge_pages(char* block, size_t size)

DEF HUGE = 1 << 20  # bytes from which page faults and address translation are a good part of a block's cost
DEF POLL_SECONDS = 0.05
DEF POLL_WORK = 256  # states stepped between looks at the clock
DEF ALIGNMENT = 64
DEF POOL = 1 << 15  # bytes

ctypedef struct Host:
    Status status
    void* allocations
    char* pool  # a block that small arrays are cut from, which saves a tenth of a short solve
    size_t pool_left
    double memory_limit  # bytes of RAM that one store may take
    void* caller  # a Caller object
    const Step* step  # whose time the caller is shown
    int polls  # counts down to the next look at the clock

ctypedef struct Store:  # a growing array of records
    double* data
    Py_ssize_t size, capacity


cdef class Caller:
    """The Python objects that are kept from one member's solve to the next."""
    cdef object monitor, error, factors
    cdef double next_poll


cdef void set_up_host(Host* host, const Job* job, const Step* step) noexcept nogil:
    host.status, host.memory_limit, host.caller, host.step = RUNNING, job.memory_limit, job.caller, step


cdef inline void stop(Host* host, Status status) noexcept nogil:
    host.status = status


cdef inline bint is_running(const Host* host) noexcept nogil:
    return host.status == RUNNING


cdef inline bint is_stuck(const Host* host) noexcept nogil:
    """Tell whether the solve stopped because the steps could not go on, with no known cause."""
    return host.status in (STEP_TOO_SMALL, NOT_FINITE, NO_CONVERGENCE, STALLED)


cdef double* take(Host* host, size_t count) noexcept nogil:
    """Allocate doubles that last until the solve ends. On failure, set the status and return NULL."""
    cdef size_t size = (count * sizeof(double) // ALIGNMENT + 1) * ALIGNMENT
    if size > POOL // 4 or CHECKS_BOUNDS:
        return take_block(host, count)
    if size > host.pool_left:
        host.pool = <char*> take_block(host, POOL // sizeof(double))
        host.pool_left = POOL if host.pool != NULL else 0
    if host.pool == NULL:
        return NULL
    host.pool_left -= size
    return <double*> (host.pool + host.pool_left)


cdef double* take_block(Host* host, size_t count) noexcept nogil:
    cdef char* block = <char*> malloc(count * sizeof(double) + 2 * ALIGNMENT)
    if block == NULL:
        stop(host, OUT_OF_MEMORY)
        return NULL
    if min(count, <size_t> M * LANES) * sizeof(double) >= HUGE:
        prefer_huge_pages(block, count * sizeof(double) + 2 * ALIGNMENT)
    (<void**> block)[0] = host.allocations
    host.allocations = block
    return <double*> (block + 2 * ALIGNMENT - <size_t> block % ALIGNMENT)


cdef void* take_zeros(Host* host, size_t size) noexcept nogil:
    cdef void* block = take(host, size // sizeof(double) + 1)
    if block != NULL:
        memset(block, 0, size)
    return block


cdef inline double* zeros(Host* host, size_t count) noexcept nogil:
    return <double*> take_zeros(host, count * sizeof(double))


cdef void release(Host* host) noexcept nogil:
    cdef void* block
    while host.allocations != NULL:
        block = host.allocations
        host.allocations = (<void**> block)[0]
        free(block)


cdef double* append(Host* host, Store* store, Py_ssize_t count) noexcept nogil:
    """Return room for one more record, or NULL with the status set. What is already stored survives a failure."""
    cdef Py_ssize_t capacity = max(2 * store.capacity, 8 * count, 4096)
    cdef double* data = NULL
    if store.size + count > store.capacity:
        capacity = <Py_ssize_t> min(<double> capacity, host.memory_limit / sizeof(double))
        if capacity >= store.size + count:
            data = <double*> realloc(store.data, capacity * sizeof(double))
        if data == NULL:
            stop(host, OUT_OF_MEMORY)
            return NULL
        store.data, store.capacity = data, capacity
    store.size += count
    return store.data + store.size - count


cdef bint keep_going(Host* host) noexcept nogil:
    """Now and then, let Python handle Ctrl-C and show progress. Call this from every loop that may be long."""
    cdef double seconds
    host.polls -= M
    if host.polls < 0:
        host.polls = POLL_WORK
        seconds = clock_seconds()
        if seconds > (<Caller> host.caller).next_poll:
            if (<Caller> host.caller).next_poll > 0:
                visit_caller(host)
            (<Caller> host.caller).next_poll = seconds + POLL_SECONDS
    return is_running(host)


cdef void visit_caller(Host* host) noexcept with gil:
    cdef Caller caller = <Caller> host.caller
    try:
        PyErr_CheckSignals()
        if caller.monitor is not None:
            caller.monitor(now(host.step))
    except BaseException as error:
        interrupt(host, error)


cdef void interrupt(Host* host, error) noexcept:
    """Stop the solve, and keep `error` to be raised once the engine has returned."""
    (<Caller> host.caller).error = error
    stop(host, INTERRUPTED)


cdef void* address(array, Py_ssize_t* count=NULL) except? NULL:
    """Return a pointer to an array's data, valid while the caller holds the array. None gives NULL."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    PyBuffer_Release(&view)
    if count != NULL:
        count[0] = view.len // sizeof(double)
    return view.buf
