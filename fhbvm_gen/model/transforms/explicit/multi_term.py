"""Reduce equations with several Caputo terms to an explicit system of mixed orders.

A state with derivatives of orders b_1 < ... < b_n becomes the chain u_j = D^(b_j) y, D^(b_(j+1) - b_j) u_j = u_(j+1).
Caputo derivatives compose in this way only while no link steps over an integer, so every integer below b_n joins the
chain. Then u_j starts from y^(b_j) where b_j is an integer, and from zero elsewhere, being a fractional integral of
the bounded u_(j+1).
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from ...._templates import UsageError
from ...algebra.defaults import default_value, depth_of
from ...algebra.terms import Sides, Term, derivatives_in, in_fixed_order, is_function_of, together, values_in
from ...markers import Caputo, delay
from ...records import Sources
from .mass_matrix import solve_linear


@dataclass(frozen=True)
class Reduction:
    """The system D^orders[i] u_i = equations[u_i], in which the user's `states` come first.

    `initial[i][j]` is the (index in `states`, derivative number) that gives the j-th derivative of u_i at the start,
    or None for zero. `substitutions` takes the user's ways of writing each u_i to its symbol.

    `written_orders` are the orders with parameters of the states that have several. The reduction is valid while these
    stay in the (l-1, l] of their defaults, and `orders` positive:
    D^q y + D^0.5 y has the link q - 1/2, but needs y'(0) past q = 1.
    """

    equations: dict[sp.Symbol, sp.Expr]
    orders: tuple[sp.Expr, ...]
    states: tuple[sp.Symbol, ...]
    initial: tuple[Sources, ...]
    substitutions: dict[sp.Expr, sp.Symbol]
    written_orders: tuple[sp.Expr, ...]
    others: tuple[sp.Expr, ...] = ()  # the expressions that came beside the equations, in the u_i


def reduce_equations(
    sides: Sequence[Sides],
    *,
    time: sp.Symbol,
    params: Mapping[sp.Symbol, float],
    numbers: Sequence[int] = (),
    others: Sequence[sp.Expr] = (),
) -> Reduction:
    """Reduce the equations to an explicit system.

    States come in the order of the equations that hold their highest derivatives, and by name where one equation
    holds several. `numbers` are those of the equations in messages.
    """
    whole = sp.Tuple(*together(sides), *others)
    terms = derivatives_in(whole, time, params)
    chains = _chains(terms.values(), params)
    _check_states(chains, terms.values(), whole, len(sides))
    states = _ordered_states(sides, terms, chains)

    taken = {symbol.name for symbol in (*whole.free_symbols, *params, *states, time)}
    symbols = _chain_symbols({state: chains[state] for state in states}, taken)
    _check_functions(whole, time, {state.name for state in states})
    plain = values_in(whole, time, {state.name: state for state in states})
    plain.update({written: symbols[term] for written, term in terms.items()})
    highest = [symbols[Term(state, chains[state][-1])] for state in states]
    solved = solve_linear(
        [(left.xreplace(plain), right.xreplace(plain)) for left, right in sides], highest, params, numbers
    )

    links = [(index, low, high) for index, state in enumerate(states) for low, high in pairwise(chains[state])]
    links.sort(key=lambda link: link[1] != 0)
    explicit, initial = {}, []
    substitutions = {written: symbol for written, symbol in plain.items() if symbol.is_Symbol and symbol not in solved}
    for index, low, high in links:
        term = Term(states[index], low)
        following = symbols[Term(term.state, high)]
        explicit[symbols[term]] = solved.get(following, following)
        count = depth_of(high - low, params)
        initial.append(tuple((index, int(low) + j) if low.is_Integer else None for j in range(count)))
        substitutions.update(dict.fromkeys(_spellings(term, time), symbols[term]))
    several = [chains[state] for state in states if len(chains[state]) > 2]
    return Reduction(
        equations=explicit,
        orders=tuple(high - low for _, low, high in links),
        states=states,
        initial=tuple(initial),
        substitutions=substitutions,
        written_orders=tuple(dict.fromkeys(order for chain in several for order in chain if order.free_symbols)),
        others=tuple(expression.xreplace(plain) for expression in others),
    )


def _chains(terms: Iterable[Term], params: Mapping[sp.Symbol, float]) -> dict[sp.Symbol, list[sp.Expr]]:
    """Return the increasing orders of each differentiated state's chain, from 0 to its highest."""
    written: dict[sp.Symbol, set[sp.Expr]] = {}
    for term in terms:
        if term.order != 0:
            written.setdefault(term.state, set()).add(term.order)
    chains = {}
    for state, orders in written.items():
        top = max(default_value(order, params) for order in orders)
        integers = map(sp.Integer, range(int(sp.ceiling(top)) if len(orders) > 1 else 1))
        chain = sorted(in_fixed_order(orders.union(integers)), key=lambda order: default_value(order, params))
        for low, high in pairwise(chain):
            if default_value(high - low, params) == 0:
                raise UsageError(
                    f"the derivatives of {state} of orders {low} and {high} coincide at the parameters' defaults, "
                    "and the reduction depends on which is higher; move a default to the side that you want to study"
                )
        chains[state] = chain
    return chains


def _check_states(chains: Mapping[sp.Symbol, object], terms: Iterable[Term], whole: sp.Tuple, count: int) -> None:
    if not chains:
        raise UsageError("the equations hold no derivative; write one as Caputo(y, order) or y(t).diff(t)")
    states = {state.name: state for state in chains}
    mentioned = [term.state for term in terms]
    for symbol in (*mentioned, *in_fixed_order(whole.free_symbols)):
        if states.get(symbol.name, symbol) != symbol:
            raise UsageError(f"two different symbols are named {symbol.name}; define that state once")
    listed = ", ".join(sorted(states))
    for name in (state.name for state in mentioned):
        if name not in states:
            raise UsageError(
                f"{name} is given as a state, but the equations differentiate only {listed}; "
                "add a differential equation for it, or eliminate it"
            )
    if count != len(states):
        raise UsageError(
            f"{count} equation{'s' * (count != 1)} for {len(states)} differentiated "
            f"unknown{'s' * (len(states) != 1)} ({listed}); give one differential equation for each, "
            "and for each algebraic state a constraint and a guess in y0"
        )


def _check_functions(whole: sp.Tuple, time: sp.Symbol, states: set[str]) -> None:
    for written in in_fixed_order(whole.atoms(delay)):
        if not (written.args[0].is_Symbol or is_function_of(written.args[0], time)):
            raise UsageError(f"{written} does not delay a state; write it in terms of delay(state, tau)")
    for written in in_fixed_order(call for call in whole.atoms(AppliedUndef) if call.name not in states):
        raise UsageError(
            f"{written} is never differentiated, so it is not a state; "
            "replace it by its formula, or add a differential equation for it"
        )


def _ordered_states(
    sides: Sequence[Sides],
    terms: Mapping[sp.Expr, Term],
    chains: Mapping[sp.Symbol, Sequence[sp.Expr]],
) -> tuple[sp.Symbol, ...]:
    """Order the states: each equation claims a new one whose highest derivative it holds, on its left if it can."""
    highest = {written: term.state for written, term in terms.items() if term.order == chains[term.state][-1]}
    ordered: dict[sp.Symbol, None] = {}
    seen: list[sp.Symbol] = []
    for pair in sides:
        held = []
        for side in pair:
            found = {highest[written] for written in side.atoms(Caputo, sp.Derivative) if written in highest}
            held += sorted(found, key=lambda state: state.name)
        ordered.update(dict.fromkeys([state for state in held + seen if state not in ordered][:1]))
        seen = [state for state in seen + held if state not in ordered]
    return tuple(ordered | dict.fromkeys(seen))


def _chain_symbols(chains: Mapping[sp.Symbol, Sequence[sp.Expr]], taken: set[str]) -> dict[Term, sp.Symbol]:
    symbols = {}
    for state, chain in chains.items():
        symbols[Term(state, chain[0])] = state
        for order in chain[1:]:
            name = _derivative_name(state.name, order)
            while name in taken:
                name += "_"
            taken.add(name)
            symbols[Term(state, order)] = sp.Symbol(name)
    return symbols


def _derivative_name(name: str, order: sp.Expr) -> str:
    if order.is_Integer and order <= 3:
        return name + "'" * int(order)
    if order.is_Integer or order.is_Symbol:
        return f"D^{order} {name}"
    return f"D^{float(order)} {name}" if _is_decimal(order) else f"D^({order}) {name}"


def _is_decimal(order: sp.Expr) -> bool:
    return bool(order.is_Rational and sp.Rational(repr(float(order))) == order)


def _spellings(term: Term, time: sp.Symbol) -> list[sp.Expr]:
    """Return the ways in which an event might write a term, whichever of them the equations use."""
    function = sp.Function(term.state.name)(time)
    orders = [term.order, sp.Float(float(term.order))] if _is_decimal(term.order) else [term.order]
    spellings = [Caputo(operand, order) for operand in (term.state, function) for order in orders]
    if term.order == 0:
        spellings.append(function)
    elif term.order.is_Integer:
        spellings += [sp.Derivative(operand, (time, term.order)) for operand in (term.state, function)]
    return spellings
