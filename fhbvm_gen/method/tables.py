"""The coefficients of FHBVM(k,s), to any number of digits."""

import os
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from .._templates import UsageError
from .arguments import MAX_DIGITS, exact_number, exact_order, method_size, whole_number
from .memory import MemoryIntegrals
from .mixed_mesh import mixed_mesh
from .notation import order_text
from .precision import Matrix, bits_for, public_matrix
from .tableau import checked_tableau

MAX_ORDER = 10**6
_X_DECADES = 400


class Tables:
    """The tables of one method. Every entry is right to `digits` significant digits, whatever `mpmath.mp.dps` is.

    Attributes:
        alpha: The order, as a `Fraction`.
        k, s: The number of nodes, and of basis polynomials.
        digits: The significant digits that are guaranteed, and that `save` writes.
        c, b: Nodes and weights of the Gauss-Jacobi rule, k by 1. The weights sum to 1.
        P, I: P_j(c_i) and its fractional integral I^alpha P_j(c_i), k by s.
        A: The Butcher matrix I P^T diag(b), k by k.

    Example:
        At order 1, FHBVM(2,2) is Gauss's method, with the nodes 1/2 -/+ sqrt(3)/6:

        >>> from fhbvm_gen import tables
        >>> gauss = tables(1, s=2)
        >>> [round(float(c), 6) for c in gauss.c], [float(b) for b in gauss.b]
        ([0.211325, 0.788675], [0.5, 0.5])
    """

    def __init__(self, alpha: Fraction, k: int, s: int, digits: int) -> None:
        self.alpha, self.k, self.s, self.digits = alpha, k, s, digits
        self._bits = bits_for(digits)
        arrays = [public_matrix(rows, self._bits) for rows in checked_tableau(alpha, k, s, self._bits)]
        self.c, self.b, self.A, self.P, self.I = arrays

    def J(self, x: object) -> Matrix:
        """Compute the memory integrals J_j(x) = 1/Gamma(alpha) * integral over [0, 1] of (x - t)^(alpha-1) P_j(t) dt.

        Args:
            x: A number from 1 on. It is taken exactly: a float as its binary value, a string such as "1.1" as its
                decimal one.

        Returns:
            An s-by-1 mpmath matrix, with J_j(x) in row j.

        Raises:
            ValueError: x is below 1, or is out of range.

        Example:
            J_0(x) is (x^alpha - (x - 1)^alpha)/Gamma(alpha + 1):

            >>> from fhbvm_gen import tables
            >>> round(float(tables(0.5, s=2).J(2)[0]), 6)
            0.46739
        """
        remedy = f"give 1, or a number that exceeds 1 by between 1e-{_X_DECADES} and 1e{_X_DECADES}"
        point = exact_number(x, "x", remedy, shortest=False)
        if point != 1 and not Fraction(1, 10**_X_DECADES) <= point - 1 <= 10**_X_DECADES:
            raise UsageError(f"J(x) is not available at x = {x}: {remedy}")
        return public_matrix([[value] for value in self._memory(point)], self._bits)

    def save(self, path: str | os.PathLike[str], *, mesh: Sequence[int] | None = None) -> None:
        """Write the tables to a file.

        Args:
            path: Its extension chooses the format: .json, .npz, .mat, .csv, .h or .tex.
            mesh: (N, n, nu), to add the memory integrals I2, I3 and I4 of the paper's mixed mesh.

        Raises:
            ValueError: The extension names no format, or the mesh is not acceptable.
            OSError: The file cannot be written.

        Example:
            >>> import json, pathlib
            >>> from fhbvm_gen import tables
            >>> tables(0.5, s=1, digits=5).save("tables.json")
            >>> json.loads(pathlib.Path("tables.json").read_text())["c"]
            ['0.66667']
        """
        from .contents import Contents  # these need NumPy, which a build does not wait for
        from .export import checked_path, save

        target = checked_path(path, with_mesh=mesh is not None)
        save(Contents(self, None if mesh is None else mixed_mesh(mesh, self.k, self.s, self.digits)), target)

    @cached_property
    def _memory(self) -> MemoryIntegrals:
        return MemoryIntegrals(self.alpha, self.s, self._bits)

    def __repr__(self) -> str:
        return f"<tables of FHBVM({self.k},{self.s}) at order {order_text(self.alpha)}, to {self.digits} digits>"


def tables(alpha: object, k: int | None = None, s: int | None = None, *, digits: int = 50) -> Tables:
    """Compute the coefficients of FHBVM(k,s) at order `alpha`, as mpmath matrices.

    Args:
        alpha: Any order above 0. A float means its shortest decimal; for a third, give "1/3" or a `Fraction`.
        k: The number of nodes, from s to 200. By default, s.
        s: The number of basis polynomials. By default 22, or k if that is less.
        digits: Significant digits that are right in every entry, up to 1,000.

    Returns:
        The `Tables`.

    Raises:
        ValueError: An argument is out of range.

    Example:
        The one node of FHBVM(1,1) is 1/(1 + alpha):

        >>> import mpmath
        >>> from fhbvm_gen import tables
        >>> mpmath.nstr(tables("1/2", s=1).c[0], 30)
        '0.666666666666666666666666666667'
    """
    order = exact_order(alpha)
    if order > MAX_ORDER:
        raise UsageError(f"the order {alpha} is too large for tables: give one of at most {MAX_ORDER:,}")
    return Tables(order, *method_size(k, s), whole_number(digits, "digits", MAX_DIGITS))
