"""A model's equations as plain text and as LaTeX."""

from collections.abc import Iterator

import sympy as sp
from sympy.printing.latex import LatexPrinter

from .definition import Definition

MOST_EQUATIONS = 12
MOST_TERMS = 12


def lines(model: Definition) -> list[str]:
    """One line for each of the first equations, then the parameters."""
    text = [
        f"D^{order if order.is_Symbol or order.is_Integer else f'({order})'} {state} = {sp.sstr(f, full_prec=False)}"
        for order, state, f in _shown(model)
    ]
    return text + _rest(model) + [f"{p} = {value!r}" for p, value in list(model.params.items())[:MOST_EQUATIONS]]


def latex(model: Definition) -> str:
    """The same, typeset for a notebook."""
    tex = _Printer({"symbol_names": {sp.Symbol("..."): r"\dots"}}).doprint
    rows = [rf"D^{{{tex(order)}}} {tex(state)} &= {tex(f)}" for order, state, f in _shown(model)]
    rows += [rf"&\text{{{line}}}" for line in _rest(model)]
    if model.params:
        values = list(model.params.items())[:MOST_EQUATIONS]
        rows.append("&" + r",\quad ".join(f"{tex(p)} = {tex(sp.Float(value))}" for p, value in values))
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_delay(self, call: sp.Expr, exp: str | None = None) -> str:
        text = rf"{self._print(call.args[0])}\left(t - {self.parenthesize(call.args[1], 45)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _shown(model: Definition) -> Iterator[tuple[sp.Expr, sp.Symbol, sp.Expr]]:
    for order, state, f in zip(model.orders[:MOST_EQUATIONS], model.states, model.rhs, strict=False):
        if order.is_Rational and order.q > 1 and 10**17 % order.q == 0:
            order = sp.Symbol(repr(float(order)))  # 0.7 reads better than 7/10
        if f.is_Add and len(f.args) > MOST_TERMS:
            f = sp.Add(*f.args[:MOST_TERMS], sp.Symbol("..."))
        yield order, state, f


def _rest(model: Definition) -> list[str]:
    hidden = len(model.states) - MOST_EQUATIONS
    return [f"and {hidden} more equations"] if hidden > 0 else []
