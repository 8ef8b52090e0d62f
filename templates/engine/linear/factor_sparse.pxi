# The M-by-M matrix of krylov.pxi and growth.pxi, sparse, through SuperLU. SciPy offers that to Python alone, so
# factoring takes the GIL. Substituting does not.

import numpy
from scipy.sparse import block_diag, csr_array, eye_array
from scipy.sparse.linalg import splu

cdef extern from *:
    """
    #define GROUPS ((M + GROUP - 1) / GROUP)
    """
    enum: GROUPS

# By groups of rows. Neighbouring rows of a factor have nearly the same columns, so a group shares each load.
ctypedef struct Triangle:
    Py_ssize_t* start
    int* column  # those that any row of the group has, in order
    double* value  # GROUP for each

ctypedef struct Factors:
    Triangle lower, upper
    const int* row_position
    const int* column_position
    double* rows


cdef void set_up_factors(Factors* factors, Host* host) noexcept nogil:
    factors.rows = take(host, GROUPS * GROUP * WIDTH)


cdef bint factor(Factors* factors, Host* host, const double* values) noexcept with gil:
    cdef Caller caller = <Caller> host.caller
    try:
        caller.factors = {**(caller.factors or {}), <size_t> factors: decompose(factors, values)}
        return True
    except RuntimeError:  # singular
        pass
    except MemoryError:
        stop(host, OUT_OF_MEMORY)
    except BaseException as error:
        interrupt(host, error)
    return False


cdef list decompose(Factors* factors, const double* values):
    """Factor the matrix with SuperLU. `factors` then points into the returned arrays, which the caller must keep."""
    cdef int entry
    data, columns, starts = numpy.empty(ENTRIES), numpy.empty(ENTRIES, numpy.intc), numpy.empty(M + 1, numpy.intc)
    cdef int* column = <int*> address(columns)
    copy(ENTRIES, values, <double*> address(data))
    memcpy(address(starts), ENTRY_START, (M + 1) * sizeof(int))
    for entry in range(ENTRIES):
        column[entry] = entry_state(entry)
    matrix = (csr_array((data, columns, starts), shape=(M, M)) + eye_array(M)).tocsc()
    # That mode takes the elimination tree from the same graph as the ordering, and so keeps its supernodes whole.
    lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True})
    kept = [lu.perm_r.astype(numpy.intc), lu.perm_c.astype(numpy.intc)]
    factors.row_position, factors.column_position = <int*> address(kept[0]), <int*> address(kept[1])
    return kept + group_rows(&factors.lower, lu.L) + group_rows(&factors.upper, lu.U)


cdef list group_rows(Triangle* triangle, matrix):
    """Convert a factor from columns to groups of rows. The last group is filled up with rows of the identity."""
    matrix = block_diag([matrix, eye_array(GROUPS * GROUP - M)], "csc") if M % GROUP else matrix
    starts, rows = numpy.asarray(matrix.indptr, numpy.intp), numpy.asarray(matrix.indices, numpy.intc)
    cdef const Py_ssize_t* start = <Py_ssize_t*> address(starts)
    cdef const int* row = <int*> address(rows)
    cdef const double* value = <double*> address(matrix.data)
    ends, seen = numpy.zeros(GROUPS + 1, numpy.intp), numpy.full(GROUPS, -1, numpy.intc)
    cdef Py_ssize_t* end = <Py_ssize_t*> address(ends)
    cdef int* last = <int*> address(seen)
    cdef Py_ssize_t n
    cdef int j, group
    for j in range(GROUPS * GROUP):
        for n in range(start[j], start[j + 1]):
            group = row[n] // GROUP
            end[group + 1] += last[group] != j
            last[group] = j
    firsts = ends.cumsum()
    kept = [firsts, numpy.empty(firsts[GROUPS], numpy.intc), numpy.zeros(firsts[GROUPS] * GROUP)]
    triangle[0] = Triangle(<Py_ssize_t*> address(firsts), <int*> address(kept[1]), <double*> address(kept[2]))
    ends[:], seen[:] = firsts - 1, -1
    for j in range(GROUPS * GROUP):
        for n in range(start[j], start[j + 1]):
            group = row[n] // GROUP
            end[group] += last[group] != j
            last[group] = triangle.column[end[group]] = j
            triangle.value[end[group] * GROUP + row[n] % GROUP] = value[n]
    return kept


cdef inline void eliminate(const Triangle* triangle, Py_ssize_t first, Py_ssize_t end, const double* x,
                           double* rows) noexcept nogil:
    subtract_rows(WIDTH, end - first, triangle.value + first * GROUP, triangle.column + first, x, rows)


cdef void substitute(Factors* factors, const double* rows, double* out) noexcept nogil:
    """Solve for the M by WIDTH right-hand sides, a group of rows at a time.

    A group's own columns are its last in the lower triangle, and its first in the upper.
    """
    cdef double* x = factors.rows
    cdef double* own
    cdef const double* block
    cdef const Triangle* triangle = &factors.lower
    cdef int group, i, j
    clear((GROUPS * GROUP - M) * WIDTH, x + M * WIDTH)
    for i in range(M):
        copy(WIDTH, rows + i * WIDTH, x + factors.row_position[i] * WIDTH)
    for group in range(GROUPS):
        own, block = x + group * GROUP * WIDTH, triangle.value + (triangle.start[group + 1] - GROUP) * GROUP
        eliminate(triangle, triangle.start[group], triangle.start[group + 1] - GROUP, x, own)
        for i in range(1, GROUP):
            for j in range(i):
                add_scaled(WIDTH, -block[j * GROUP + i], own + j * WIDTH, own + i * WIDTH)
    triangle = &factors.upper
    for group in range(GROUPS - 1, -1, -1):
        own, block = x + group * GROUP * WIDTH, triangle.value + triangle.start[group] * GROUP
        eliminate(triangle, triangle.start[group] + GROUP, triangle.start[group + 1], x, own)
        for i in range(GROUP - 1, -1, -1):
            for j in range(i + 1, GROUP):
                add_scaled(WIDTH, -block[j * GROUP + i], own + j * WIDTH, own + i * WIDTH)
            set_scaled(WIDTH, 1 / block[i * GROUP + i], own + i * WIDTH, 0, own + i * WIDTH)
    for i in range(M):
        copy(WIDTH, x + factors.column_position[i] * WIDTH, out + i * WIDTH)
