# The place in a step at which one of the user's states first passes the bound on their size.

DEF ESCAPE_BISECTIONS = 50


cdef inline bint has_escaped(const double* y, double bound) noexcept nogil:
    cdef int i
    for i in range(OWN_STATES if bound < INFINITY else 0):
        if fabs(y[i]) > bound:
            return True
    return False


cdef double find_escape(Field* field, const Step* step, const Orders* orders, double bound) noexcept nogil:
    """Return the c at which a state first passes the bound, or infinity. Test the nodes, then bisect between two."""
    cdef double found = INFINITY, inside, outside, middle
    cdef int i, n, _
    for i in range(OWN_STATES):
        if not largest(LANES, field.Y + i * LANES) > bound:
            continue
        fit_interpolant(field, step, orders)
        n = 0
        while n < END and fabs(field.Y[i * LANES + n]) <= bound:
            n += 1
        inside, outside = LANE[n - 1] if n else 0, LANE[n]
        for _ in range(ESCAPE_BISECTIONS):
            middle = (inside + outside) / 2
            if fabs(interpolate(field, step, orders, i, middle)) > bound:
                outside = middle
            else:
                inside = middle
        found = min(found, outside)
    return found
