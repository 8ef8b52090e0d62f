"""Take out of the right-hand side what does not change from one iteration to the next."""

import sympy as sp

from . import nodes
from .nodes import CONSTANT, MODE, STATE, TIME_TERM, entry

FIXED, PER_SOLVE, PER_STEP, PER_ITERATION = range(4)
_LEVELS = {CONSTANT: PER_SOLVE, MODE: PER_STEP, nodes.array_of(nodes.TIME): PER_STEP, STATE: PER_ITERATION}


class Staging:
    """Replaces terms in the parameters alone by constants, and terms in time alone by time terms."""

    def __init__(self, first_constant: int) -> None:
        self.constants: dict[sp.Expr, sp.Symbol] = {}
        self.time_terms: dict[sp.Expr, sp.Symbol] = {}
        self._first_constant = first_constant
        self._levels: dict[sp.Expr, int] = {}

    def __call__(self, node: sp.Expr, context: int = PER_ITERATION) -> sp.Expr:
        """Return `node` without the terms that change less often than `context` says, which become array entries."""
        level = self._level(node)
        if level == FIXED or (node.is_Symbol and level in (PER_SOLVE, context)):
            return node
        if level < context:
            coefficient, term = node.as_coeff_Mul()  # multiples of one term share it
            return coefficient * self._hoist(term, level)
        arguments = node.args
        if node.is_Add or node.is_Mul:
            slow = [a for a in arguments if self._level(a) < context]
            if len(slow) > 1:
                arguments = (node.func(*slow), *(a for a in arguments if self._level(a) == context))
        staged = tuple(self(argument, context) for argument in arguments)
        if staged == node.args:
            return node
        return node.func(*staged, evaluate=False) if node.func in nodes.SMOOTH else node.func(*staged)

    def _hoist(self, term: sp.Expr, level: int) -> sp.Expr:
        if level == PER_STEP:
            return self.time_terms.setdefault(self(term, PER_STEP), entry(TIME_TERM, len(self.time_terms)))
        if term.is_Symbol:
            return term
        return self.constants.setdefault(term, entry(CONSTANT, self._first_constant + len(self.constants)))

    def _level(self, node: sp.Expr) -> int:
        if node not in self._levels:
            own = _LEVELS.get(nodes.array_of(node), FIXED) if node.is_Symbol else FIXED
            self._levels[node] = max(map(self._level, node.args), default=own)
        return self._levels[node]
