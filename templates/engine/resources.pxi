# The heap, and the caller's attention.

from cpython.exc cimport PyErr_CheckSignals
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef extern from * nogil:
    """
    #include <sys/mman.h>
    static void prefer_huge_pages(char *block, size_t size) {
    #ifdef MADV_HUGEPAGE
        madvise(block - (size_t) block % 4096, size, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages(char* block, size_t size)

DEF HUGE = 1 << 20  # bytes from which page faults and address translation are a good part of a block's cost
DEF POLL_SECONDS = 0.05
DEF POLL_WORK = 256  # states stepped between looks at the clock
DEF ALIGNMENT = 64


cdef double* take(Solver* solver, size_t count) noexcept nogil:
    """Doubles that last until the solve ends. On failure the status says so, and the result is NULL."""
    cdef char* block = <char*> malloc(count * sizeof(double) + 2 * ALIGNMENT)
    if block == NULL:
        solver.status = OUT_OF_MEMORY
        return NULL
    if min(count, <size_t> M * LANES) * sizeof(double) >= HUGE:
        prefer_huge_pages(block, count * sizeof(double) + 2 * ALIGNMENT)
    (<void**> block)[0] = solver.allocations
    solver.allocations = block
    return <double*> (block + 2 * ALIGNMENT - <size_t> block % ALIGNMENT)


cdef void* take_zeros(Solver* solver, size_t size) noexcept nogil:
    cdef void* block = take(solver, size // sizeof(double) + 1)
    if block != NULL:
        memset(block, 0, size)
    return block


cdef inline double* zeros(Solver* solver, size_t count) noexcept nogil:
    return <double*> take_zeros(solver, count * sizeof(double))


cdef void release(Solver* solver) noexcept nogil:
    cdef void* block
    while solver.allocations != NULL:
        block = solver.allocations
        solver.allocations = (<void**> block)[0]
        free(block)
    free(solver.delays.past.data)
    free(solver.delays.echoes.data)


cdef double* append(Solver* solver, Store* store, Py_ssize_t count) noexcept nogil:
    """Room for one more record, or NULL with the status set. What is already stored survives a failure."""
    cdef Py_ssize_t capacity = max(2 * store.capacity, 8 * count, 4096)
    cdef double* data = NULL
    if store.size + count > store.capacity:
        capacity = <Py_ssize_t> min(<double> capacity, solver.job.memory_limit / sizeof(double))
        if capacity >= store.size + count:
            data = <double*> realloc(store.data, capacity * sizeof(double))
        if data == NULL:
            solver.status = OUT_OF_MEMORY
            return NULL
        store.data, store.capacity = data, capacity
    store.size += count
    return store.data + store.size - count


cdef bint keep_going(Solver* solver) noexcept nogil:
    """Now and then, let Python handle Ctrl-C and show progress. Call this from every loop that may be long."""
    cdef timespec clock
    cdef double seconds
    solver.polls -= M
    if solver.polls < 0:
        solver.polls = POLL_WORK
        clock_gettime(CLOCK_MONOTONIC, &clock)
        seconds = clock.tv_sec + 1e-9 * clock.tv_nsec
        if seconds > solver.job.next_poll:
            if solver.job.next_poll > 0:
                visit_caller(solver)
            solver.job.next_poll = seconds + POLL_SECONDS
    return solver.status == RUNNING


cdef void visit_caller(Solver* solver) noexcept with gil:
    cdef Caller caller = <Caller> solver.job.caller
    try:
        PyErr_CheckSignals()
        if caller.monitor is not None:
            caller.monitor(now(solver))
    except BaseException as error:
        caller.error = error
        solver.status = INTERRUPTED


cdef class Caller:
    """The Python objects that a solve holds on to."""
    cdef object monitor, error, factors
