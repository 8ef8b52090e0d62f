"""A model's equations, as the user wrote them, in plain text and in LaTeX."""

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from ..definition import Definition
from ..markers import Caputo, Known, Tempered
from ..records import Kernel, Kind
from .names import typeset

MOST_EQUATIONS = 12
MOST_TERMS = 12


def lines(model: Definition) -> list[str]:
    """Return a model as text: one line for each of the first equations, then the inputs and the parameters."""
    text = _Text({"full_prec": False}).doprint
    equations = [f"{text(left)} = {text(right)}" for left, right in _shown(model)]
    equations += _rest(model) + [f"{u}: {kind} input" for u, kind in model.own_inputs[:MOST_EQUATIONS]]
    return equations + [f"{p} = {value!r}" for p, value in list(model.params.items())[:MOST_EQUATIONS]]


def latex(model: Definition) -> str:
    """Return a model's first equations, its inputs and its parameters as LaTeX, for a notebook."""
    tex = _Latex(model.time).doprint
    rows = [f"{tex(left)} &= {tex(right)}" for left, right in _shown(model)]
    rows += [rf"&\text{{{line}}}" for line in _rest(model)]
    rows += [rf"{tex(u)} &: \text{{{kind} input}}" for u, kind in model.own_inputs[:MOST_EQUATIONS]]
    if model.params:
        values = list(model.params.items())[:MOST_EQUATIONS]
        rows.append("&" + r",\quad ".join(f"{tex(p)} = {tex(sp.Float(value))}" for p, value in values))
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"


class _Text(StrPrinter):  # type: ignore[misc]
    def _print_Caputo(self, call: sp.Expr) -> str:
        state, order = call.args[:2]
        exponent, operand = self._print(_decimal(order)), self.parenthesize(state, PRECEDENCE["Pow"])
        by = "".join(f"_({self._print(psi)})" for psi in call.args[2:])
        return f"D{by}^{exponent if order.is_Symbol or order.is_Integer else f'({exponent})'} {operand}"

    def _print_Tempered(self, call: sp.Expr) -> str:
        order, rate = (self._print(_decimal(argument)) for argument in call.args[1:])
        return f"D^({order}, tempering={rate}) {self.parenthesize(call.args[0], PRECEDENCE['Pow'])}"

    def _print_FractionalIntegral(self, call: sp.Expr) -> str:
        return "I" + self._print_Caputo(call).removeprefix("D")

    def _print_Add(self, node: sp.Add, order: Any = None) -> str:
        return str(super()._print_Add(_first_terms(node))) + " + ..." * (len(node.args) > MOST_TERMS)


class _Latex(LatexPrinter):  # type: ignore[misc]
    def __init__(self, time: sp.Symbol) -> None:
        super().__init__()
        self._time = time

    def _deal_with_super_sub(self, name: str, style: str = "plain") -> str:
        return typeset(name)

    def _print_Function(self, call: sp.Expr, exp: str | None = None) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call, exp))
        text = rf"{typeset(call.name)}{{\left({', '.join(map(self._print, call.args))} \right)}}"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Caputo(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._derivative("D" + "".join(f"_{{{self._print(psi)}}}" for psi in call.args[2:]), call, exp)

    def _print_Tempered(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._derivative("D", call, exp)

    def _print_FractionalIntegral(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._derivative("I", call, exp)

    def _print_AtanganaBaleanu(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._nonsingular("ABC", call, exp)

    def _print_CaputoFabrizio(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._nonsingular("CF", call, exp)

    def _nonsingular(self, mark: str, call: sp.Expr, exp: str | None) -> str:
        norm = "" if call.args[2] == 1 else self.parenthesize(call.args[2], PRECEDENCE["Mul"]) + r"\,"
        return self._derivative(rf"{norm}{{}}^{{\mathrm{{{mark}}}}}\!D", call, exp)

    def _derivative(self, operator: str, call: sp.Expr, exp: str | None) -> str:
        order, operand = self._print(_decimal(call.args[1])), self.parenthesize(call.args[0], PRECEDENCE["Pow"])
        order += f",\\,{self._print(_decimal(call.args[2]))}" if isinstance(call, Tempered) else ""
        text = f"{operator}^{{{order}}} {operand}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _print_MittagLeffler(self, call: sp.Expr, exp: str | None = None) -> str:
        z, a, b = (self._print(_decimal(argument)) for argument in call.args)
        return rf"E_{{{a},{b}}}{'' if exp is None else f'^{{{exp}}}'}\left({z}\right)"

    def _print_Lookup(self, call: sp.Expr, exp: str | None = None) -> str:
        return rf"\operatorname{{Lookup}}{'' if exp is None else f'^{{{exp}}}'}\left({self._print(call.args[0])}\right)"

    def _print_delay(self, call: sp.Expr, exp: str | None = None) -> str:
        state, lag = sp.Symbol(call.args[0].name), self.parenthesize(call.args[1], PRECEDENCE["Add"])
        text = rf"{self._print(state)}\left({self._print(self._time)} - {lag}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Add(self, node: sp.Add, order: Any = None) -> str:
        return str(super()._print_Add(_first_terms(node))) + r" + \dots" * (len(node.args) > MOST_TERMS)


def _first_terms(node: sp.Add) -> sp.Add:
    return sp.Add(*node.args[:MOST_TERMS], evaluate=False)


def _decimal(number: sp.Expr) -> sp.Expr:
    """Return a fraction as a decimal if that is exact, since 0.7 reads better than 7/10."""
    is_decimal = number.is_Rational and not number.is_Integer and sp.Rational(repr(float(number))) == number
    return sp.Float(number) if is_decimal else number


def _shown(model: Definition) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    if model.transfer is not None:
        output, u = (
            sp.Function(it)(model.transfer.variable) for it in (model.observables[0][0], model.inputs[0][0].name)
        )
        yield output / u, model.transfer.function
        return
    if model.written.equations:
        yield from model.written.equations[:MOST_EQUATIONS]
    else:
        for order, state, f in zip(
            model.orders[: _count(model)][:MOST_EQUATIONS], model.states, model.rhs, strict=False
        ):
            yield Caputo(state, order), f
    for name, value in model.written.observables[:MOST_EQUATIONS]:
        yield name, value.replace(Known, lambda g, order, *_: Caputo(g, order))


def _count(model: Definition) -> int:
    return len(model.written.equations or model.own_states)


def _rest(model: Definition) -> list[str]:
    hidden = sum(max(count - MOST_EQUATIONS, 0) for count in (_count(model), len(model.written.observables)))
    kinds = {model.kernels.get(state, Kernel()).kind for state in model.own_states}
    form = ["variable orders in the integral form"] * (Kind.VARIABLE_INTEGRAL in kinds)
    if space := model.space:
        counts = " by ".join(f"{it['count']}{' periodic' * it['is_periodic']}" for it in space["axes"])
        form.append(f"on {counts} points, {'spectral' if space['method'] == 'spectral' else 'by differences'}")
    return [f"and {hidden} more equation{'s' * (hidden > 1)}"] * bool(hidden) + form + ["at rest"] * model.at_rest
