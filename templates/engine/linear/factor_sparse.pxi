# The M-by-M matrix of krylov.pxi, sparse, through SuperLU. SciPy offers that to Python alone, so factoring takes the
# GIL. Substituting does not.

import numpy
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import splu

ctypedef struct Triangle:  # by columns
    const int* start
    const int* row
    const double* value

ctypedef struct Factors:
    Triangle lower, upper
    const int* row_position
    const int* column_position
    const double* diagonal
    double* rows


cdef void set_up_factors(Factors* factors, Host* host) noexcept nogil:
    factors.rows = take(host, M * WIDTH)


cdef bint factor(Factors* factors, Host* host, const double* values) noexcept with gil:
    cdef Caller caller = <Caller> host.caller
    try:
        caller.factors = decompose(factors, values)
        return True
    except RuntimeError:  # singular
        pass
    except MemoryError:
        stop(host, OUT_OF_MEMORY)
    except BaseException as error:
        interrupt(host, error)
    return False


cdef list decompose(Factors* factors, const double* values):
    """Point `factors` into the arrays that are returned."""
    cdef int entry
    data, columns, starts = numpy.empty(ENTRIES), numpy.empty(ENTRIES, numpy.intc), numpy.empty(M + 1, numpy.intc)
    cdef int* column = <int*> address(columns)
    copy(ENTRIES, values, <double*> address(data))
    memcpy(address(starts), ENTRY_START, (M + 1) * sizeof(int))
    for entry in range(ENTRIES):
        column[entry] = entry_state(entry)
    matrix = (csr_matrix((data, columns, starts), shape=(M, M)) + identity(M)).tocsc()
    lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
    kept = [lu.perm_r.astype(numpy.intc), lu.perm_c.astype(numpy.intc), lu.U.diagonal()]
    factors.row_position, factors.column_position = <int*> address(kept[0]), <int*> address(kept[1])
    factors.diagonal = <double*> address(kept[2])
    return kept + point_into(&factors.lower, lu.L) + point_into(&factors.upper, lu.U)


cdef list point_into(Triangle* triangle, matrix):
    kept = [matrix.indptr.astype(numpy.intc), matrix.indices.astype(numpy.intc), matrix.data.copy()]
    triangle.start, triangle.row = <int*> address(kept[0]), <int*> address(kept[1])
    triangle.value = <double*> address(kept[2])
    return kept


cdef inline void eliminate(const Triangle* triangle, int j, double* x) noexcept nogil:
    cdef double known[WIDTH]
    cdef int n
    copy(WIDTH, x + j * WIDTH, known)
    for n in range(triangle.start[j], triangle.start[j + 1]):
        if triangle.row[n] != j:
            add_scaled(WIDTH, -triangle.value[n], known, x + triangle.row[n] * WIDTH)


cdef void substitute(Factors* factors, const double* rows, double* out) noexcept nogil:
    cdef double* x = factors.rows
    cdef int j
    for j in range(M):
        copy(WIDTH, rows + j * WIDTH, x + factors.row_position[j] * WIDTH)
    for j in range(M):
        eliminate(&factors.lower, j, x)
    for j in range(M - 1, -1, -1):
        set_scaled(WIDTH, 1 / factors.diagonal[j], x + j * WIDTH, 0, x + j * WIDTH)
        eliminate(&factors.upper, j, x)
    for j in range(M):
        copy(WIDTH, x + factors.column_position[j] * WIDTH, out + j * WIDTH)
