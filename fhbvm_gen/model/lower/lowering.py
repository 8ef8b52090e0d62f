"""Translate the user's expressions into the vocabulary of `nodes`, refusing whatever has no faithful translation.

On the way, each nonsmooth function of time alone becomes a `Switch`. Its mode is a number that is constant between
breakpoints, so that a branch is picked by the side of the breakpoint and never by comparing rounded times.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import sympy as sp
from sympy.codegen import cfunctions
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.miscellaneous import Rem

from ..._templates import UsageError
from ..algebra.quick import is_arithmetic, unsimplified
from ..definition import Definition
from ..lookup import Lookup, Table
from ..markers import AtStart, Caputo, Elapsed, MittagLeffler, Nonsingular, Slope, delay
from ..weighted import Weighted
from . import modes, nodes, special
from .gradient import Gradient
from .nodes import CONSTANT, MODE, STATE, TIME, Select, entry
from .sums import Sums
from .tables import SEARCH, Tables

EXTREME = 10**50  # a coefficient beyond this, or below its reciprocal, goes back into its exponential

Item = TypeVar("Item")
Rule = Callable[..., Any]  # from the lowered arguments to the lowered node
Branch = tuple[sp.Expr, sp.Expr]  # condition and value


@dataclass(frozen=True)
class Switch:
    """A function of time at which f jumps or has a kink. It may use earlier switches' modes.

    Its mode is the floor of `argument` if `counts`, and otherwise the sign.
    """

    argument: sp.Expr
    counts: bool


class Lowering:
    """Lowers the expressions of one model, and collects their switches and delays.

    What is only evaluated `pointwise`, and never stepped over, needs no switches.
    """

    def __init__(self, model: Definition, pointwise: bool = False, tables: Tables | None = None) -> None:
        self._pointwise, self.tables = pointwise, tables or Tables()
        self.switches: dict[Switch, sp.Symbol] = {}
        self.delays: dict[delay, sp.Symbol] = {}
        self.sums, self._is_on_grid = Sums(), model.space is not None
        self._m = len(model.states)
        self._done: dict[sp.Basic, sp.Expr] = {model.time: TIME}
        self._done.update({state: entry(STATE, i) for i, state in enumerate(model.states)})
        self._done.update({p: entry(CONSTANT, i) for i, p in enumerate(model.params)})
        self._done.update({u: modes.input_value(i, kind) for i, (u, kind) in enumerate(model.inputs)})
        self._where = ""
        self._rules: dict[type, Any] = {
            sp.Abs: lambda x: self._side(x) * x if self._in_time(x) else nodes.Magnitude(x),
            sp.sign: lambda x: nodes.Signum(self._side(x)),
            sp.Heaviside: lambda x, at_zero=sp.S.Half: nodes.Step(self._side(x), at_zero),
            sp.Max: lambda *xs: self._extreme(xs, nodes.Larger, 1),
            sp.Min: lambda *xs: self._extreme(xs, nodes.Smaller, -1),
            sp.floor: self._floor,
            sp.ceiling: lambda x: -self._floor(-x),
            sp.frac: lambda x: x - self._floor(x),
            sp.Mod: lambda x, n: x - n * self._floor(x / n) if self._in_time(x / n) else nodes.Modulo(x, n),
            Slope: lambda g: Gradient({nodes.array_of(TIME)})(g).get(TIME, sp.S.Zero),
            AtStart: modes.at_start,
            Elapsed: lambda t: t - modes.at_start(t),
            sp.sinc: special.Sinc,
            **_REWRITES,
        }

    def __call__(self, expression: sp.Expr, where: str) -> sp.Expr:
        self._where = where
        return self._lower(expression)

    @property
    def looks_at_start(self) -> bool:
        return self.has_met(AtStart) or self.has_met(Elapsed)

    def _lower(self, node: sp.Basic) -> sp.Expr:
        if node not in self._done:
            self._done[node] = self._translate(node)
        return self._done[node]

    def _translate(self, node: sp.Basic) -> sp.Expr:
        if isinstance(node, delay):
            return self.delays.setdefault(node, entry(STATE, self._m + len(self.delays)))
        if isinstance(node, Weighted):
            return self.sums.lowered(node.args[0].values, list(map(self._lower, node.args[1:])))
        if node.is_number and not node.has(AppliedUndef, Caputo, MittagLeffler):
            return self._number(node)
        if isinstance(node, sp.Piecewise):
            branches = [(self._condition(condition), self._lower(value)) for value, condition in node.args]
            return Select(*_pairwise(_first_of, branches), nodes.UNDEFINED)
        if isinstance(node, Lookup):
            return self._lookup(self._lower(node.args[0]), node.args[1])
        if isinstance(node, Rem):
            x, n = node.args
            return self._lower(sp.Piecewise((-sp.Mod(-x, abs(n)), x < 0), (sp.Mod(x, abs(n)), True)))
        if self._is_on_grid and is_arithmetic(node) and self._is_renamed(node):
            return unsimplified(node.func, list(map(self._lower, node.args)))
        if node.is_Mul:
            return _product(*map(self._lower, _factors(node)))
        rule = self._rule(node)
        return rule(*map(self._lower, node.args))

    def _is_renamed(self, node: sp.Basic) -> bool:
        """Tell whether lowering only gives other names to the leaves, so that nothing can be simplified."""
        if node.is_Atom or isinstance(node, Weighted):
            return bool(isinstance(node, Weighted) or node.is_Number or (node.is_Symbol and self._done[node].is_Symbol))
        return is_arithmetic(node) and all(map(self._is_renamed, node.args))

    def has_met(self, kind: type) -> bool:
        return any(isinstance(node, kind) for node in self._done)

    def _rule(self, node: sp.Basic) -> Rule:
        kind = type(node)
        if kind is sp.exp:
            return _exp
        if kind in (sp.Add, sp.Pow) or (kind is sp.log and len(node.args) == 2):
            return kind
        if kind in nodes.SMOOTH:  # SymPy has simplified it once, which for a long argument is slow
            return partial(node.func, evaluate=False)
        if isinstance(node, sp.polygamma) and node.args[0] == 0:
            return lambda _, x: nodes.Digamma(x)
        if kind in special.WITH_ORDERS:
            return partial(special.lowered, node, self._where)
        if kind not in self._rules:
            raise self._refusal(node)
        rule: Rule = self._rules[kind]
        return rule

    def _number(self, node: sp.Expr) -> sp.Expr:
        """Check and lower a constant. Rationals and floats stay; anything else, such as gamma(1/3), is evaluated."""
        if node.is_Float and math.isfinite(float(node)):
            return node
        if node.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise UsageError(f"{self._where} contains {node}, which is not finite: look for a division by zero")
        value = node if node.is_Number else node.evalf(30)
        if value.has(sp.I):
            raise UsageError(
                f"{self._where} contains {node}, which is complex (I is the imaginary unit): make the model "
                "complex, by a default such as y0=1+0j, or use sympy.Symbol('I') if I is meant as a name"
            )
        if not value.is_Number:
            raise self._refusal(node)
        if not math.isfinite(float(value)):
            raise UsageError(f"{self._where} contains {value.evalf(3)}, past the range of doubles: rescale the model")
        return value

    def _condition(self, node: sp.Basic) -> sp.Expr:
        """Lower a condition to an expression that is 1 where it holds and 0 elsewhere."""
        if node in (sp.true, sp.false):
            return sp.Integer(bool(node))
        if isinstance(node, sp.Eq | sp.Ne):  # true at isolated points, so no switch
            equal = nodes.Equal(*map(self._lower, node.args))
            return equal if isinstance(node, sp.Eq) else Select(equal, 0, 1)
        if isinstance(node, sp.Rel) and {sp.oo, -sp.oo}.intersection(node.args):  # as from an unbounded Interval
            return sp.Integer(node.gts == sp.oo or node.lts == -sp.oo)
        if isinstance(node, sp.Rel):
            low, high = self._lower(node.lts), self._lower(node.gts)
            compare = nodes.Less if node.rel_op in ("<", ">") else nodes.AtMost
            return compare(0, self._side(high - low)) if self._in_time(high - low) else compare(low, high)
        if isinstance(node, sp.And | sp.Or):  # SymPy sorts the parts, so either may be the guard of the other
            parts = list(map(self._condition, node.args))
            if isinstance(node, sp.And):
                return _pairwise(lambda a, b: Select(nodes.Equal(b, 0), 0, Select(a, b, 0)), parts)
            return _pairwise(lambda a, b: Select(nodes.Equal(b, 1), 1, Select(a, 1, b)), parts)
        if isinstance(node, sp.Not):
            return Select(self._condition(node.args[0]), 0, 1)
        if isinstance(node, sp.ITE | sp.Xor | sp.Implies | sp.Equivalent):
            return self._condition(node.to_nnf(simplify=False))
        raise UsageError(f"{self._where} has the condition {node}: build conditions from comparisons, &, | and ~")

    def _in_time(self, x: sp.Expr) -> bool:
        return not self._pointwise and bool(x.has(TIME)) and STATE not in nodes.arrays_in(x)

    def _mode(self, argument: sp.Expr, counts: bool) -> sp.Symbol:
        return self.switches.setdefault(Switch(argument, counts), entry(MODE, len(self.switches)))

    def _side(self, x: sp.Expr) -> sp.Expr:
        """Return an expression with the sign of x: a switch's mode if x is in time alone, and otherwise x itself."""
        if not self._in_time(x):
            return x
        return -self._mode(-x, False) if x.could_extract_minus_sign() else self._mode(x, False)

    def _floor(self, x: sp.Expr) -> sp.Expr:
        return self._mode(x, True) if self._in_time(x) else nodes.Floor(x)

    def _lookup(self, x: sp.Expr, table: Table) -> sp.Expr:
        """Read a table. If x is in time alone, the number of its piece is a mode, so that steps end at the rows."""
        piece = SEARCH
        if self._in_time(x):
            piece = self._floor(nodes.Lookup(x, self.tables.place_of(table, of_numbers=True), SEARCH))
        return nodes.Lookup(x, self.tables.place_of(table), piece)

    def _extreme(self, values: Sequence[sp.Expr], node: type[nodes.Node], sign: int) -> sp.Expr:
        def better(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            return Select(nodes.Less(0, self._side(sign * (a - b))), a, b) if self._in_time(a - b) else node(a, b)

        groups = [[x for x in values if (STATE in nodes.arrays_in(x)) == in_states] for in_states in (False, True)]
        return _pairwise(better, [_pairwise(better, group) for group in groups if group])

    def _refusal(self, node: sp.Basic) -> UsageError:
        if isinstance(node, Caputo | Nonsingular | sp.Derivative):
            return UsageError(f"{self._where} contains the derivative {node}: write it with System.from_equations")
        if isinstance(node, AppliedUndef):
            return UsageError(
                f"{self._where} uses {node!s:.80}, which is no declared state or input: write a delayed state as "
                "delay(y, tau), and give any other function by its formula or as an input"
            )
        name = type(node).__name__
        remedy = "expand it with .doit()" if isinstance(node, sp.Sum | sp.Product) else "rewrite it"
        return UsageError(
            f"{self._where} uses {name}, in {node!s:.80}, which cannot be compiled: {remedy} in terms of the "
            "functions of C's math library, digamma, Abs, sign, Heaviside, Min, Max, Mod and Piecewise. "
            "Any function of one argument can also be sampled, and given as a 'cubic' Lookup or input"
        )


def _exp(x: sp.Expr) -> sp.Expr:
    number, rest = x.as_coeff_Add()
    return sp.exp(sp.Rational(number) + rest)  # SymPy would take a float out, as a factor that may overflow


def _pairwise(combine: Callable[[Item, Item], Item], items: Sequence[Item]) -> Item:
    """Combine items in a balanced tree, since a chain of a thousand would pass Python's limit on recursion."""
    half = len(items) // 2
    return combine(_pairwise(combine, items[:half]), _pairwise(combine, items[half:])) if half else items[0]


def _first_of(first: Branch, second: Branch) -> Branch:
    return Select(first[0], 1, second[0]), Select(*first, second[1])


def _factors(product: sp.Mul) -> Sequence[sp.Expr]:
    """Return the factors of a product, with an extreme coefficient moved back into its exponential.

    SymPy stores exp(x - 1000.0) as 5e-435 exp(x), and in doubles that is 0 times infinity.
    """
    coefficient, rest = product.as_coeff_Mul()
    factors = sp.Mul.make_args(rest)
    exponents = [factor.args[0] for factor in factors if isinstance(factor, sp.exp)]
    if not (exponents and coefficient.is_finite and coefficient) or 1 / EXTREME < abs(coefficient) < EXTREME:
        return tuple(product.args)
    shift = sp.Integer(round(float(sp.log(abs(coefficient)))))
    others = [factor for factor in factors if not isinstance(factor, sp.exp)]
    return [coefficient / sp.exp(shift).evalf(30), sp.exp(sp.Add(shift, *exponents), evaluate=False), *others]


def _product(*factors: sp.Expr) -> sp.Expr:
    """Multiply lowered factors. A Heaviside factor guards the others, as in Heaviside(x) * sqrt(x)."""
    steps = [f for f in factors if isinstance(f, nodes.Step)]
    if steps:
        return nodes.Gate(sp.Mul(*steps), sp.Mul(*(f for f in factors if not isinstance(f, nodes.Step))))
    # A weight times a state is most of a large model, and SymPy is slow to find that it is already simple.
    is_simple = len(factors) == 2 and factors[0].is_Float and (factors[1].is_Symbol or factors[1].is_Function)
    return sp.Mul(*factors, evaluate=not is_simple)


# SymPy brings in re, im and the reciprocal functions by itself, as in Abs(exp(x)) and tan(x + pi/2).
_REWRITES: dict[type, Rule] = {
    sp.re: lambda x: x,
    sp.im: lambda x: sp.S.Zero if x.is_Symbol else 1 - Select(nodes.Equal(x, x), 1, nodes.UNDEFINED),
    sp.conjugate: lambda x: x,
    sp.UnevaluatedExpr: lambda x: x,
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sech: lambda x: 1 / sp.cosh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.coth: lambda x: 1 / sp.tanh(x),
    cfunctions.Sqrt: sp.sqrt,
    cfunctions.fma: lambda x, y, z: x * y + z,
}
