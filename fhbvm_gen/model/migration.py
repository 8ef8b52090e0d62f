"""Open a `Definition` that an earlier release pickled, alone or within a `System`.

Version 1 does not state its version. It has a loose field for each thing that a pass recorded.
"""

from typing import Any

import sympy as sp

from .._templates import UsageError
from .algebra.defaults import default_value
from .records import Condition, Constraint, Initial, Record, Written

VERSION = 2
UNCHANGED = ("states", "rhs", "orders", "sources", "time", "params", "events", "history")


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return today's fields, from the pickled ones of any version."""
    if state.get("version", 1) > VERSION:
        raise UsageError("this model was stored by a later fhbvm-gen: upgrade to that")
    if "records" in state:
        return {name: value for name, value in state.items() if name != "version"}
    return _from_version_1(state)


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """Return today's fields from those of version 1, of which the first release wrote only some.

    Observables were then functions of psi, and not of time.
    """
    in_users_time = {} if old.get("psi") is None else {old["time"]: old["psi"]}
    ceilings = {order: int(sp.ceiling(default_value(order, old["params"]))) for order in old.get("written_orders", ())}
    reason = "the equations take another form there"
    return {name: old[name] for name in UNCHANGED} | {
        "initial": Initial(old["depths"], old.get("needs") or old["depths"], old["y0"], old.get("y0_formulas", ())),
        "inputs": old.get("inputs", ()),
        "kernels": {},
        "observables": tuple((name, value.xreplace(in_users_time)) for name, value in old.get("observables", ())),
        "constraints": tuple(
            Constraint(i, label, i in old.get("may_jump", ())) for i, label in old.get("constraints", ())
        ),
        "conditions": tuple(Condition(f"the order {order}", order, l - 1, l, reason) for order, l in ceilings.items()),
        "assumptions": old.get("assumed_of_functions", ()),
        "records": _records(old),
        "written": Written(old.get("written", ()), old.get("written_observables", ())),
    }


def _records(old: dict[str, Any]) -> tuple[Record, ...]:
    records = [Record("bounded_kernels")] if old.get("may_jump") else []
    if (names := old.get("complex_params")) is not None:
        data = {"complex_params": dict.fromkeys(names, True)}
        records.append(Record("complex_states", data, transformation="complex states"))
    if old.get("psi") is not None:
        formulas = {"clock": old["psi"], "clock_bases": sp.Tuple(*old["psi_bases"])}
        records.append(Record("psi", formulas=formulas, transformation="psi"))
    if rules := old.get("rules"):
        constants = tuple(x for rule in rules for pairs in rule for pair in pairs for x in pair)
        sizes = [list(map(len, rule)) for rule in rules]
        records.append(Record("distributed_orders", {"rules": sizes}, constants=constants))
    return tuple(records)
