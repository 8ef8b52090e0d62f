"""The tables of a model's `Lookup` terms, laid out in the one array that templates/native/lookup.h reads."""

import numpy as np
import sympy as sp

from ..._templates import samples
from ..lookup import Array, Table

SEARCH = sp.Integer(-1)  # in place of the number of a piece


class Tables:
    """Gives each table its place in the array. There it is the number of its pieces, and then the pieces."""

    def __init__(self) -> None:
        self.numbers: list[float] = []
        self._places: dict[tuple[Table, bool], sp.Integer] = {}

    def place_of(self, table: Table, of_numbers: bool = False) -> sp.Integer:
        """Return the place of a table, or that of the table whose floor is the number of the piece that holds x."""
        if (table, of_numbers) not in self._places:
            rows = _with_turns(table.pieces)
            rows = _numbering(rows[1:, 0]) if of_numbers else rows
            self._places[table, of_numbers] = sp.Integer(len(self.numbers))
            self.numbers += [float(len(rows)), *rows.ravel().tolist()]
        return self._places[table, of_numbers]


def _with_turns(rows: Array) -> Array:
    """Start a new piece wherever one turns round. The guard can then bound the function by its values at the knots."""
    knots, lengths = rows[:-1, 0], np.diff(rows[:, 0])
    turns = [
        knot + root.real
        for knot, length, (b, c, d) in zip(knots, lengths, rows[:-1, 2:], strict=True)
        for root in (np.roots([3 * d, 2 * c, b]) if c or d else ())
        if root.imag == 0 and 1e-8 * length < root.real < (1 - 1e-8) * length
    ]
    whole = np.vstack([rows, samples.piece_at(rows, np.array(turns))])
    return whole[np.argsort(whole[:, 0], kind="stable")]


def _numbering(knots: Array) -> Array:
    """Return the pieces of a broken line that is n + 1 at knot n, and goes on by a half beyond the ends."""
    width = knots[-1] - knots[0]
    values = (0.5, *range(1, len(knots) + 1), len(knots) + 0.5)
    return np.asarray(Table((knots[0] - width, *knots, knots[-1] + width), values, "linear").pieces)
