import numpy


def pattern():
    return [(i, ENTRY_COLUMN[entry]) for i in range(M) for entry in range(ENTRY_START[i], ENTRY_START[i + 1])]


def solve(values, rows):
    """With the matrix 1 plus `values`, for S right-hand sides. None if it is singular."""
    cdef Host host
    cdef Factors factors
    cdef Caller caller = Caller()
    padded_rows, out = numpy.zeros((M, WIDTH)), numpy.zeros((M, WIDTH))
    padded_rows[:, :S] = rows
    memset(&host, 0, sizeof(Host))
    memset(&factors, 0, sizeof(Factors))
    host.status, host.caller = RUNNING, <void*> caller
    set_up_factors(&factors, &host)
    regular = factor(&factors, &host, <double*> address(values))
    if regular:
        substitute(&factors, <double*> address(padded_rows), <double*> address(out))
    release(&host)
    return out[:, :S] if regular else None
