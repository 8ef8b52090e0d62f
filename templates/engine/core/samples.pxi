# Measured inputs. Each is a polynomial between its knots, whose coefficients are modes, and change only there.
#
# The samples begin with where each input's pieces start, and where the last one's end. A piece is INPUT_PIECE numbers:
# its knot, and then its coefficients in powers of the time since.


cdef const double* piece_at(const double* samples, int number, double t) noexcept nogil:
    """Return an input's last piece that starts at t or before it, or else its first piece."""
    cdef const double* pieces = samples + <ptrdiff_t> samples[number]
    cdef Py_ssize_t low = 0, high = <Py_ssize_t> (samples[number + 1] - samples[number]) // INPUT_PIECE - 1, middle
    while low < high:
        middle = (low + high + 1) // 2
        if pieces[middle * INPUT_PIECE] <= t:
            low = middle
        else:
            high = middle - 1
    return pieces + low * INPUT_PIECE


cdef inline const double* piece_shown(const double* samples, int number, double t) noexcept nogil:
    """Return the piece that gives an input's value at t. At a knot of one that is held back, that is the one before."""
    return piece_at(samples, number, nextafter(t, -INFINITY) if HELD_BACK[number] else t)


cdef inline double next_knot(const double* samples, int number, double t) noexcept nogil:
    cdef const double* following = piece_at(samples, number, t) + INPUT_PIECE
    return following[0] if following < samples + <ptrdiff_t> samples[number + 1] else INFINITY
