"""Fill in the templates: the text of each file that varies with the model or the method."""

import hashlib
import re
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import Any

import jinja2

from .._templates import TEMPLATES, samples
from ..method.linked import Layout, linked_tables
from ..model.definition import Definition
from ..model.display.equations import lines
from ..model.lower.derive import Derived
from ..model.lower.guard import HIGHEST_PLAIN_POWER
from ..model.markers import Slope
from ..model.records import Kind
from .elimination import Factors
from .linear_algebra import LinearAlgebra
from .printer import Printer, initializer, print_block, print_programs
from .shared import shared

LEGEND_NAMES = 60


def engine_sources(linear: LinearAlgebra) -> dict[str, str]:
    """Return the two Cython files that are not copied. They hold no sizes, so one translation serves many models."""
    chosen = "".join(f'include "linear/{part}.pxi"\n' for part in linear.parts)
    return {"_solver.pyx": _render("_solver.pyx", shared=shared()), "chosen_linear.pxi": chosen}


def sizes_source(model: Definition, derived: Derived, layout: Layout, linear: LinearAlgebra, specialised: bool) -> str:
    """Return the text of sizes.h, which decides which engine serves.

    For a shared engine it only names the model's sizes, and model.c has their values.
    """
    sizes = _sizes(model, derived, linear)
    return _render("sizes.h", layout=layout, sizes=sizes, specialised=specialised)


def _sizes(model: Definition, derived: Derived, linear: LinearAlgebra) -> dict[str, int]:
    m, orders, delays = len(derived.order_of), len(derived.orders), len(derived.delays)
    return {
        "M": m,
        "ORDERS": orders,
        "DELAYS": delays,
        "VARYING_DELAYS": int(bool(derived.varying_lags)),
        "SPLITS": int(linear.split is not None),
        "HAS_SWITCHES": int(bool(derived.switches or model.inputs)),
        "HAS_INPUTS": int(bool(model.inputs)),
        "HAS_CONSTRAINTS": int(bool(model.constraints)),
        "HAS_KERNELS": int(any(it.kernel.kind not in (Kind.PLAIN, Kind.READING) for it in derived.orders)),
        "HAS_READINGS": int(any(it.may_vanish for it in derived.orders)),
        "HAS_EVENTS": int(derived.blocks["events"].size > 0),
    }


def tables_source(order: Fraction, layout: Layout) -> str:
    """Return the text of tables.c."""
    scalars, arrays = linked_tables(order, layout)
    printed = {name: initializer(values, 4) for name, values in arrays.items()}
    return _render("tables.c", layout=layout, order=order, scalars=scalars, arrays=printed)


def model_source(model: Definition, derived: Derived, layout: Layout, linear: LinearAlgebra, specialised: bool) -> str:
    """Return the text of model.c, which serves the shorter method too."""
    entries = [0] * len(model.states)
    for row, _ in derived.pattern:
        entries[row] += 1
    differentiated = bool(model.inputs) and any(f.has(Slope) for f in model.rhs)
    counts = {
        **({} if specialised else _sizes(model, derived, linear)),
        "PARAMETERS": len(model.params),
        "CONSTANTS": len(model.params) + derived.blocks["constants"].size,
        "TIME_TERMS": derived.blocks["time_terms"].size,
        "SWITCHES": len(derived.switches),
        "EVENTS": len(model.events),
        "RESETS": len(derived.resets),
        "ENTRIES": len(derived.pattern),
        "OWN_STATES": len(model.own_states),
        "INPUTS": len(model.inputs),
        "OBSERVABLES": len(model.observables),
        "CONSTRAINTS": len(model.constraints),
        "CONSTANT_JACOBIAN": int(derived.constant_jacobian),
        "KINKED": int(derived.kinked),
        "NEUTRAL": int(_is_neutral(model, derived)),
        "VARYING_PIVOTS": int(derived.varying_pivots),
        "WATCHED": len(derived.guard.watched),
        "DIFFERENTIATED": derived.differentiated,
        "FIRST_WATCHED": len(derived.guard.programs) - len(derived.guard.watched),
        "ROOTS": len(derived.rooted),
        "GUARDED": len(derived.guard.rows),
        "GUARD_DEPTH": derived.guard.depth,
        "HIGHEST_PLAIN_POWER": HIGHEST_PLAIN_POWER,
        "BANDS_BELOW": linear.bands_below,
        "BANDS_ABOVE": linear.bands_above,
    }
    arrays = {
        "ORDER_OF": derived.order_of,
        "KERNEL_KIND": [int(it.kernel.kind) for it in derived.orders],
        "ALGEBRAIC_STATE": model.algebraic,
        "INPUT_SMOOTHNESS": [0 if differentiated else samples.smoothness(kind) for _, kind in model.inputs],
        "HELD_BACK": [int(kind.startswith("hold-back")) for _, kind in model.inputs],
        "SWITCH_COUNTS": [int(switch.counts) for switch in derived.switches],
        "DELAYED_STATE": [state for state, _ in derived.delays],
        "HAS_HISTORY": [int(model.states[state] in model.history) for state, _ in derived.delays],
        "HISTORY_STATE": [_keeper_of_start(model, state) for state, _ in derived.delays],
        "ENTRY_START": [0, *accumulate(entries)],
        "ENTRY_COLUMN": [column for _, column in derived.pattern],
        "ROOT_STATE": derived.rooted,
        "GUARDED_STATE": [row.state for row in derived.guard.rows],
        "GUARDED_IN_STATE": [int(row.in_state) for row in derived.guard.rows],
        "GUARDED_COEFFICIENT": [int(row.is_coefficient) for row in derived.guard.rows],
        "WATCHED_IN_STATE": list(map(int, derived.guard.watched)),
        "PROGRAM_START": [0, *accumulate(map(len, derived.guard.programs))],
        "BAND_POSITION": linear.band_position,
        **{f"FACTOR_{name.upper()}": values for name, values in vars(linear.split or Factors()).items()},
        "EVENT_DIRECTION": [event.direction for event in model.events.values()],
        "EVENT_TERMINAL": [int(event.terminal) for event in model.events.values()],
        "RESET_EVENT": [event for event, _ in derived.resets],
        "RESET_STATE": [state for _, state in derived.resets],
    }
    instructions, numbers = print_programs(derived.guard.programs)
    return _render(
        "model.c",
        instructions=instructions,
        numbers=numbers,
        tables=initializer(derived.tables, 5),
        sums={name: initializer(values) for name, values in derived.sums.arrays().items()} if derived.sums else {},
        legend=[_comment(line) for line in _legend(model)],
        counts=counts,
        arrays={name: initializer(values) for name, values in arrays.items()},
        blocks={name: print_block(block, not name.startswith("constants")) for name, block in derived.blocks.items()},
        switches=[Printer({})(switch.argument) for switch in derived.switches],
        lags=[Printer({})(lag) for lag in (*derived.varying_lags, *derived.lag_slopes)],
    )


def _is_neutral(model: Definition, derived: Derived) -> bool:
    """Tell whether a constraint holds a delayed algebraic state, whose echoes then never become smoother."""
    m, algebraic = len(model.states), set(model.algebraic)
    delayed = {m + d for d, (state, _) in enumerate(derived.delays) if state in algebraic}
    return bool(delayed) and any(row in algebraic and column in delayed for row, column in derived.pattern)


def _keeper_of_start(model: Definition, i: int) -> int:
    """Return the state whose initial value is the default history of state i.

    That is i itself, unless i jumps at the start. Then it is the added state that keeps the value before the jump.
    """
    if not any(it.state == i and it.jumps_at_start for it in model.constraints):
        return i
    return max(j for j, own in enumerate(model.sources) if own == model.sources[i])


def project_files(
    name: str, key: str, model: Definition, layout: Layout, linear: LinearAlgebra, portable: bool
) -> dict[str, str]:
    """Return the generated folder's README and pyproject.toml."""
    equations, scipy = [_printable(line) for line in lines(model)], linear.needs_scipy
    readme = _render("README.md", name=name, equations=equations, layout=layout, scipy=scipy, portable=portable)
    return {
        "README.md": readme,
        "pyproject.toml": _render("pyproject.toml", distribution=_distribution(name), key=key, scipy=scipy),
    }


def _distribution(name: str) -> str:
    """Return a name for pip, in ASCII letters and digits. Where others are lost, a digest keeps two names apart."""
    plain = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
    is_whole = plain and name.isascii()
    return plain if is_whole else f"{plain or 'model'}-{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def _legend(model: Definition) -> list[str]:
    states = [f"y[{i}] is {state.name}" for i, state in enumerate(model.states[:LEGEND_NAMES])]
    params = [f"c[{i}] is {p.name}" for i, p in enumerate(list(model.params)[:LEGEND_NAMES])]
    return [*lines(model), "", *states, *params]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _comment(text: str) -> str:
    """Make the user's text safe in a C comment, which `*/`, a final backslash or a trigraph could break."""
    return _printable(text).replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").rstrip("\\ ")


def _render(file: str, **values: Any) -> str:
    return _environment().get_template(f"{file}.j2").render(values)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
