import numpy


def pattern():
    return [(i, ENTRY_COLUMN[entry]) for i in range(M) for entry in range(ENTRY_START[i], ENTRY_START[i + 1])]


def solve(jacobian, eigenvalue, lane, real, scale, x, z):
    """Divide x by 1 + real J in each lane, and z by 1 + scale eigenvalue J, with the J of one lane."""
    cdef Pattern sparse = Pattern(FACTOR_LOWER, FACTOR_UPPER, FACTOR_COLUMN, FACTOR_RANK)
    cdef Shifted given = Shifted(<double*> address(jacobian), <double*> address(eigenvalue), FACTOR_ENTRY, lane, real,
                                 scale)
    R, Z = numpy.empty((2, FACTOR_UPPER[2 * M - 1], LANES))
    share, work = numpy.zeros(LANES), numpy.empty((M, LANES))
    factor_lanewise(M, &sparse, &given, <double*> address(R), <double*> address(Z), <int*> address(work))
    divide_real(M, &sparse, <double*> address(R), <double*> address(x))
    blend_complex(M, &sparse, <double*> address(Z), <double*> address(share), <double*> address(z),
                  <double*> address(work))


def is_proved_left_of(matrices, bound):
    """For each of four matrices."""
    side_by_side = numpy.ascontiguousarray(numpy.moveaxis(matrices, 0, -1), float)
    unproved = unproved_lanes(len(side_by_side), <double*> address(side_by_side), bound)
    return [not unproved >> lane & 1 for lane in range(TESTED)]
