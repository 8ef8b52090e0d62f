# States that come to rest at 0, where a root of theirs has an infinite slope, as in y' = -y^0.1 or a draining tank.
#
# Round-off would carry such a state out of the root's domain, and no iteration converges at the cusp. So once it has
# fallen within its tolerance of 0 it is held: below an edge far inside that tolerance, f goes on along its tangent.

DEF EDGE_SHARE = 1e-3  # of the band. A root of power p rests at 1/p edges beyond 0.

ctypedef struct Root:  # a state under a root in its own equation
    double side  # of 0, on which it last was outside the band; 0 if it never was
    double band  # how near 0 it is held
    bint past  # it starts this attempt beyond its edge

ctypedef struct Edges:
    const double* atol
    Root* roots
    int count  # of the states that are held
    double* edge  # M: 0 for the others
    double* Y  # the stages, clamped
    double* work  # M by LANES


cdef void set_up_edges(Edges* edges, Host* host, const double* atol) noexcept nogil:
    if ROOTS:
        edges.atol, edges.roots, edges.edge = atol, <Root*> take_zeros(host, ROOTS * sizeof(Root)), zeros(host, M)
        edges.Y, edges.work = take(host, (M + DELAYS) * LANES), take(host, M * LANES)


cdef bint hold_near_zero(Edges* edges, const Orders* orders, const Field* field) noexcept nogil:
    """Hold the states that are near 0 on this attempt, and say if there are any."""
    cdef Root* root
    cdef bint is_near
    cdef int n, i
    edges.count = 0
    for n in range(ROOTS):
        root, i = edges.roots + n, ROOT_STATE[n]
        root.band = max(edges.atol[i], 2 * ROUND_OFF * field.magnitude[i] / EDGE_SHARE)
        if fabs(field.y[i]) > root.band:
            root.side = sign(field.y[i])
        is_near = fabs(field.y[i]) <= root.band and order_of(orders, i).a <= 1
        edges.edge[i] = root.side * EDGE_SHARE * root.band if is_near else 0
        root.past = clamped(field.y[i], edges.edge[i]) != field.y[i]
        edges.count += edges.edge[i] != 0
    return edges.count > 0


cdef void keep_attracted(Edges* edges, const double* jacobian) noexcept nogil:
    """Stop holding the states that f does not pull towards 0."""
    cdef int n
    for n in range(ROOTS):
        if edges.edge[ROOT_STATE[n]] != 0 and not own_entry(jacobian + START, ROOT_STATE[n], LANES) < 0:
            edges.edge[ROOT_STATE[n]], edges.count = 0, edges.count - 1


cdef bint change_sides(Edges* edges) noexcept nogil:
    """Move the edge to the other side of 0 for each held state that starts beyond it. Tell whether there were any."""
    cdef bint changed = False
    cdef int n
    for n in range(ROOTS):
        if edges.roots[n].past and edges.edge[ROOT_STATE[n]] != 0:
            edges.roots[n].side *= -1
            edges.edge[ROOT_STATE[n]] *= -1
            changed = True
    return changed


cdef void let_go(Edges* edges) noexcept nogil:
    clear(M, edges.edge)
    edges.count = 0


cdef inline double clamped(double y, double edge) noexcept nogil:
    return edge if (y - edge) * sign(edge) < 0 else y


cdef inline const double* within_edges(Edges* edges, const double* Y) noexcept nogil:
    """Return the stages, with each held state clamped at its edge."""
    cdef int n
    if edges.count == 0:
        return Y
    copy((M + DELAYS) * LANES, Y, edges.Y)
    for n in range(M * LANES):
        edges.Y[n] = clamped(edges.Y[n], edges.edge[n // LANES])
    return edges.Y


cdef const double* beyond_edges(Edges* edges, const double* Y) noexcept nogil:
    """Return the stages minus their clamped values, as `within_edges` last set them."""
    copy(M * LANES, Y, edges.work)
    add_scaled(M * LANES, -1, edges.Y, edges.work)
    return edges.work


cdef bint leans_on_edge(Edges* edges, const Model* model, const Orders* orders, const Field* field) noexcept nogil:
    """Tell whether holding has kept back a state that ought to pass 0.

    That is so if a node lies more than `band` beyond 0, or if h^a E > band. Here E is the quadrature, over the clamped
    nodes, of side (the step's polynomial for f, minus f with the clamped states at 0). `solve_stages` then solves
    again: with the edge on the other side of 0, and if that fails too, with no state held.
    """
    cdef double f[LANES]
    cdef double side, excess
    cdef int r, i, n
    cdef Inputs inputs = inputs_at(model, within_edges(edges, field.Y))
    for n in range(M * LANES):
        if edges.Y[n] != field.Y[n]:
            edges.Y[n] = 0
    model_rhs(&inputs, edges.work)
    within_edges(edges, field.Y)
    for r in range(ROOTS):
        i, side = ROOT_STATE[r], edges.roots[r].side
        if edges.edge[i] == 0:
            continue
        expand(LANES, field.g + i * WIDTH, LANE, f)
        excess = 0
        for n in range(K):
            if edges.Y[i * LANES + n] != field.Y[i * LANES + n]:
                excess += side * (f[n] - edges.work[i * LANES + n]) * PROJECT[n * WIDTH]
            if -side * field.Y[i * LANES + n] > edges.roots[r].band:
                return True
        if not excess * order_of(orders, i).h_power <= edges.roots[r].band:
            return True
    return False
