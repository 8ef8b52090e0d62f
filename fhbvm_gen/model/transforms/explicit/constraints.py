"""Tell the constraints of a system from its differential equations, and give each the algebraic state that it fixes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from ...._templates import UsageError, readers
from ...algebra.defaults import default_value
from ...algebra.terms import Sides, derivatives_in, in_fixed_order, together, values_in
from ...definition import Definition
from ...markers import Caputo, delay
from ...read.declarations import Declared, Options
from ...records import Constraint
from .mass_matrix import is_singular
from .multi_term import Reduction, reduce_equations

MOST_CONSTRAINTS = 4000  # the engine keeps their Jacobian in full
MOST_CHECKED = 12  # for a hidden dependence; more are left to the start of a solve


class Constrained(NamedTuple):
    reduction: Reduction  # with the algebraic states last among the user's, and residuals as their right-hand sides
    constraints: tuple[Constraint, ...]


def reduce_with_constraints(
    equations: Sequence[Sides], options: Options, declared: Declared, added: Collection[sp.Symbol]
) -> Constrained:
    """Reduce equations that may hold constraints to an explicit system.

    An algebraic state is in y0, and is never differentiated. The `added` states are those of `Equations`.
    """
    time, params = declared.time, declared.params
    known = (time, *params, *declared.inputs)
    whole = together(equations)
    terms = derivatives_in(whole, time, params)
    tops: dict[sp.Symbol, Any] = {}
    for term in terms.values():
        tops[term.state] = max(tops.get(term.state, 0), default_value(term.order, params))
    highest = {written for written, it in terms.items() if default_value(it.order, params) == tops[it.state] > 0}
    numbers = [
        n for n, sides in enumerate(equations, 1) if highest.isdisjoint(sp.Tuple(*sides).atoms(Caputo, sp.Derivative))
    ]
    if not numbers or not highest:
        return Constrained(reduce_equations(equations, declared, added=added), ())

    taken = {symbol.name for symbol in (*known, *(state for state, top in tops.items() if top > 0))}
    states, spellings = _algebraic_states(whole, options, taken, time)
    _check_counts(numbers, states)
    plain = [Sides(*(side.xreplace(spellings) for side in sides)) for sides in equations]
    others = {n: sides for n, sides in enumerate(plain, 1) if n not in numbers}
    residuals = [plain[n - 1].left - plain[n - 1].right for n in numbers]
    reduced = reduce_equations(list(others.values()), declared, numbers=list(others), others=residuals, added=added)
    chosen = _matched(list(reduced.others), [f"equation {n}" for n in numbers], states, params)

    own, items = len(reduced.states), list(reduced.equations.items())
    reduction = replace(
        reduced,
        equations=dict([*items[:own], *zip(states, (reduced.others[n] for n in chosen), strict=True), *items[own:]]),
        orders=(*reduced.orders[:own], *[sp.S.One] * len(states), *reduced.orders[own:]),
        initial=(*reduced.initial[:own], *(((own + n, 0),) for n in range(len(states))), *reduced.initial[own:]),
        states=(*reduced.states, *states),
        substitutions=reduced.substitutions | {key: value for key, value in spellings.items() if value.is_Symbol},
    )
    constraints = tuple(Constraint(own + n, f"equation {numbers[row]}") for n, row in enumerate(chosen))
    return Constrained(reduction, constraints)


def _algebraic_states(
    whole: sp.Tuple, options: Options, taken: set[str], time: sp.Symbol
) -> tuple[list[sp.Symbol], dict[sp.Expr, sp.Expr]]:
    """Return the algebraic states, and what their spellings as functions stand for.

    They come in the order of y0 if that is a mapping, and otherwise by name. At rest, y0 need not hold them.
    """
    calls = [call for call in whole.atoms(AppliedUndef) if call.name not in taken and len(call.args) == 1]
    symbols = {call.name: sp.Symbol(call.name) for call in calls}
    symbols |= {symbol.name: symbol for symbol in whole.free_symbols if symbol.name not in taken}
    names = list(map(readers.name_of, options.y0)) if isinstance(options.y0, Mapping) else []
    if options.at_rest or not isinstance(options.y0, Mapping | None):
        names += sorted(symbols)
    states = {name: symbols.get(name, sp.Symbol(name)) for name in names if name not in taken}
    return list(states.values()), values_in(whole, time, states)


def _check_counts(numbers: list[int], states: list[sp.Symbol]) -> None:
    which = f"equation{'s' * (len(numbers) > 1)} {readers.listing(map(str, numbers))}"
    if len(numbers) != len(states):
        raise UsageError(
            f"{which} hold{'s' * (len(numbers) == 1)} none of the highest derivatives, and each such constraint needs "
            "one algebraic state, which is in y0 with a guess and is never differentiated; those are "
            f"{readers.listing(state.name for state in states)}"
        )
    if len(states) > MOST_CONSTRAINTS:
        raise UsageError(
            f"there are {len(states):,} constraints, and the limit is {MOST_CONSTRAINTS:,}: eliminate some"
        )


def rematched(model: Definition) -> Definition:
    """Give each algebraic state of a finished model a constraint that holds it."""
    places, labels = model.algebraic, [it.label for it in model.constraints]
    chosen = _matched([model.rhs[i] for i in places], labels, [model.states[i] for i in places], model.params)
    rhs = dict(enumerate(model.rhs)) | {i: model.rhs[places[row]] for i, row in zip(places, chosen, strict=True)}
    constraints = (it._replace(label=labels[row]) for it, row in zip(model.constraints, chosen, strict=True))
    return replace(model, rhs=tuple(rhs.values()), constraints=tuple(constraints))


def _matched(
    residuals: list[sp.Expr], labels: list[str], states: list[sp.Symbol], params: Mapping[sp.Symbol, float]
) -> list[int]:
    """Return for each algebraic state a constraint of its own that holds it. An index above 1 is refused."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    columns = {state: n for n, state in enumerate(states)}
    present = [it.xreplace({call: sp.Dummy() for call in it.atoms(delay, AppliedUndef)}) for it in residuals]
    places = [
        (row, columns[x]) for row, it in enumerate(present) for x in in_fixed_order(it.free_symbols) if x in columns
    ]
    rows, held = np.array(places, np.int32).reshape(-1, 2).T
    chosen = maximum_bipartite_matching(csr_array((np.ones(len(rows)), (rows, held)), (len(states),) * 2)).tolist()
    spare = sorted(set(range(len(states))) - set(chosen))
    if not spare and len(states) <= MOST_CHECKED and is_singular(sp.Matrix(present).jacobian(states), params):
        spare = list(range(len(states)))
    if spare:
        unfixed = [state.name for state, row in zip(states, chosen, strict=True) if row < 0] or map(str, states)
        raise UsageError(
            f"{_named([labels[row] for row in spare])} cannot be solved for "
            f"{readers.listing(unfixed)}, so the system's index is above 1: replace that constraint by its derivative, "
            "until an algebraic state appears in it"
        )
    return list(chosen)


def _named(labels: list[str]) -> str:
    first, *others = dict.fromkeys(labels)
    return readers.listing([first, *(label.removeprefix("equation ") for label in others)])
