"""Reduce equations with several Caputo terms to an explicit system of mixed orders.

A state with derivatives of orders b_1 < ... < b_n becomes the chain u_j = D^(b_j) y, D^(b_(j+1) - b_j) u_j = u_(j+1).
Caputo derivatives compose in this way only while no link steps over an integer, so every integer below b_n joins the
chain. Then u_j starts from y^(b_j) where b_j is an integer, and from zero elsewhere, being a fractional integral of
the bounded u_(j+1). `links.py` lets the orders pass one another at run time.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from ...._templates import UsageError
from ...algebra.defaults import default_value, depth_of
from ...algebra.terms import Sides, Term, derivatives_in, in_fixed_order, is_function_of, together, values_in
from ...markers import Caputo, delay
from ...read.declarations import Declared
from ...records import Condition, Sources
from .links import conditions_of, known_derivatives, links_of, may_pass
from .mass_matrix import solve_linear


@dataclass(frozen=True)
class Reduction:
    """The system D^orders[i] u_i = equations[u_i], in which the user's `states` come first.

    `initial[i][j]` is the (index in `states`, derivative number) that gives the j-th derivative of u_i at the start,
    or None for zero. `substitutions` takes the user's ways of writing each u_i to its symbol.

    The `chained` states have several derivatives. Their reduction is valid under the `conditions`.
    """

    equations: dict[sp.Symbol, sp.Expr]
    orders: tuple[sp.Expr, ...]
    states: tuple[sp.Symbol, ...]
    initial: tuple[Sources, ...]
    substitutions: dict[sp.Expr, sp.Symbol]
    chained: tuple[sp.Symbol, ...]
    conditions: tuple[Condition, ...]
    others: tuple[sp.Expr, ...] = ()  # the expressions that came beside the equations, in the u_i


def reduce_equations(
    sides: Sequence[Sides],
    declared: Declared,
    *,
    numbers: Sequence[int] = (),
    others: Sequence[sp.Expr] = (),
    added: Collection[sp.Symbol] = (),
) -> Reduction:
    """Reduce the equations to an explicit system.

    States come in the order of the equations that hold their highest derivatives, and by name where one equation
    holds several. `numbers` are those of the equations in messages. The `added` states are not the user's.
    """
    whole, time, params = sp.Tuple(*together(sides), *others), declared.time, declared.params
    terms = derivatives_in(whole, time, params)
    chains = _chains(terms.values(), params)
    known = known_derivatives(whole, declared)
    passing = {state for state, chain in chains.items() if may_pass(chain, known)}
    _check_states(chains, terms.values(), whole, len(sides))
    states = tuple(sorted(_ordered_states(sides, terms, chains), key=lambda state: state in added))

    taken = {symbol.name for symbol in (*whole.free_symbols, *params, *states, time)}
    symbols = _chain_symbols({state: chains[state] for state in states}, taken)
    _check_functions(whole, time, {state.name for state in states})
    plain = values_in(whole, time, {state.name: state for state in states})
    plain.update({written: symbols[term] for written, term in terms.items()})
    highest = [symbols[Term(state, chains[state][-1])] for state in states]
    solved = solve_linear(
        [(left.xreplace(plain), right.xreplace(plain)) for left, right in sides], highest, params, numbers
    )

    links = [(index, *it) for index, y in enumerate(states) for it in links_of(chains[y], y in passing).items()]
    links.sort(key=lambda link: link[1] != 0 or states[link[0]] in added)
    explicit, orders, initial = {}, [], []
    substitutions = {written: symbol for written, symbol in plain.items() if symbol.is_Symbol and symbol not in solved}
    for index, low, shares in links:
        term = Term(states[index], low)
        following = {symbols[Term(term.state, high)]: share for high, share in shares.items()}
        explicit[symbols[term]] = sp.Add(*(share * solved.get(it, it) for it, share in following.items()))
        orders.append(sp.Add(*(share * (high - low) for high, share in shares.items())))
        is_given, count = low.is_Integer and term.state not in added, max(depth_of(orders[-1], params), 1)
        initial.append(tuple((index, int(low) + j) if is_given else None for j in range(count)))
        substitutions.update(dict.fromkeys(_spellings(term, time), symbols[term]))
    chained = [state for state in states if len(chains[state]) > 2]
    return Reduction(
        equations=explicit,
        orders=tuple(orders),
        states=tuple(state for state in states if state not in added),
        initial=tuple(initial),
        substitutions=substitutions,
        chained=tuple(chained),
        conditions=tuple(it for y in chained for it in conditions_of(chains[y], y in passing, params)),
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
        members = in_fixed_order(orders.union(integers))
        chains[state] = chain = sorted(members, key=lambda it: (default_value(it, params), bool(it.is_Integer)))
        if default_value(chain[-1] - chain[-2], params) == 0:
            raise UsageError(
                f"the derivatives of {state} of orders {chain[-2]} and {chain[-1]} coincide at the parameters' "
                "defaults, and one must be the highest; move a default to the side that you want to study"
            )
    return chains


def _check_states(chains: Mapping[sp.Symbol, object], terms: Iterable[Term], whole: sp.Tuple, count: int) -> None:
    if not chains:
        raise UsageError(
            "the equations hold no derivative of a state; write one as Caputo(y, order) or y(t).diff(t). What follows "
            "from the inputs alone goes into observables, with [] as the equations"
        )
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
