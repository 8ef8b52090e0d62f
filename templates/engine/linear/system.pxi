# Newton's linear system for a change in g:  (1 - P^T diag(b) J h^a I) change = residual.
#
# direct.pxi and krylov.pxi each provide MATRIX_FREE, and a struct `Linear` with these:
#
#   set_up_linear(linear, host, orders, closing)     `closing`: the projection is usually the closed one
#   matrix_is_current(linear, matrix)                whether the factors still serve
#   make_matrix(linear, host, matrix)                factor it; False if it is singular
#   guess_coefficients(linear, matrix, phi, Y, g, stages)
#   solve_linear(linear, host, matrix, need, residual)     in place; False on failure

ctypedef struct Matrix:
    const double* jacobian
    const Orders* orders  # with the step's length
    const Overlap* overlap
    bint closed

ctypedef struct Need:  # how closely to solve, if that is done by iteration
    const double* units  # M: each state's tolerance
    double share  # of that
    bint is_linear  # so that a close solve saves Newton an iteration
