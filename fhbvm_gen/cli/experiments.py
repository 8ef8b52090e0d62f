"""Split the table of `fhbvm-gen fit` into experiments, with the parameters that its columns set."""

import argparse
import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._templates import UsageError
from ..data.datafile import Table
from ..package import Array
from . import common, measurements
from .measurements import Wanted

Rows = NDArray[np.bool_]
Experiments = dict[str | None, dict[str, Any]]
Check = Callable[[dict[str, str], list[str]], None]


def experiments_in(
    args: argparse.Namespace, model: Wanted, given: Collection[str], free: Collection[str], check: Check | None = None
) -> tuple[Experiments, dict[str, str]]:
    """Read the data file, and return its experiments and the heading that was used for each name.

    The experiments are as `fit_many` takes them. Without --by there is one, under the key None. `given` are the
    parameters of --param. `check` may refuse the headings: those that are used, by name, and the others.
    """
    observed = (*model.states, *model.observables)
    table = measurements.read(args, model, args.data, (*observed, *model.inputs), tuple(model.params))
    if twice := [name for name in given if name in table.values]:
        raise UsageError(f"both --param and --column give {twice[0]}: keep one")
    values, headings, unused = dict(table.values), dict(table.headings), dict(table.unused)
    for name, column in measurements.parameter_columns(table, model).items():
        if args.by and table.unused[column] == name and name not in (*given, *free, *values):
            values[name], headings[name] = table.numbers(column), unused.pop(column)
        else:
            _warn_of_parameter(table, name, column, "--param" if name in given else "--free" if name in free else None)
    if check is not None:
        check(headings, list(unused.values()))
    table = measurements.scaled(args, table, values, model.time)
    values, constants = table.values, common.constants(args, model.inputs)
    measurements.announce(headings, list(unused.values()))
    if not args.by:
        _warn_of_groups(table)

    window, labels = _window(args.between, table), np.array(table.groups)
    experiments: Experiments = {}
    for key in dict.fromkeys(table.groups) or [None]:
        rows = np.ones(len(table.t), bool) if key is None else labels == key
        data = {name: values[name][rows & window] for name in observed if name in values}
        if all(np.isnan(column).all() for column in data.values()):
            _note_emptiness(table, key, bool(args.between), bool(data), model)
            continue
        params = {name: _one_value(values[name][rows], name, key) for name in model.params if name in values}
        inputs = measurements.samples(table, model, rows) | constants or None
        experiments[key] = {"t": table.t[rows & window], "data": data, "params": params, "inputs": inputs}
    if not experiments:
        raise UsageError(f"{table.path}: no group has observations{' within --between' * bool(args.between)}")
    return experiments, headings


def _window(text: str | None, table: Table) -> Rows:
    if text is None:
        return np.ones(len(table.t), bool)
    parts = text.split(",")  # a date may hold commas of its own
    if len(parts) % 2:
        raise UsageError(f"--between {text} is not understood: write A,B, as in 0.1,50")
    sides = ",".join(parts[: len(parts) // 2]), ",".join(parts[len(parts) // 2 :])
    low, high = (
        measurements.time_of(side.strip(), table, "--between") if side.strip() else limit
        for side, limit in zip(sides, (-np.inf, np.inf), strict=True)
    )
    if not low <= high:
        raise UsageError(f"--between {text} ends before it starts: give the earlier time first")
    return (table.t >= low) & (table.t <= high)


def _note_emptiness(table: Table, key: str | None, has_window: bool, has_columns: bool, model: Wanted) -> None:
    if not has_columns:
        name = (*model.observables, *model.states)[0]
        raise UsageError(
            f"{table.path}: no column holds a state or an observable; choose one with --column {name}=COLUMN"
        )
    news = f"no observations{' within --between' * has_window}"
    if key is None:
        raise UsageError(f"{table.path}: there are {news}; the times run from {table.t.min():g} to {table.t.max():g}")
    warnings.warn(f"{table.path}: the group {key!r} has {news}, and is left out", stacklevel=1)


def _one_value(column: Array, name: str, key: str | None) -> float:
    values = np.unique(column[~np.isnan(column)])
    where = "" if key is None else f" in the group {key!r}"
    if not len(values):
        raise UsageError(f"the column of the parameter {name} has no value{where}: fill one in")
    if len(values) > 1:
        split = "if it differs between experiments, split those with --by COLUMN; " * (key is None)
        raise UsageError(
            f"the column of the parameter {name} holds both {values[0]:g} and {values[1]:g}{where}: {split}"
            "if it changes with time, declare it among the System's inputs"
        )
    return float(values[0])


def _warn_of_parameter(table: Table, name: str, column: int, flag: str | None) -> None:
    cells = table.cells(column)
    tie = f"--column {name}={column + 1}"
    if len({cell for cell in cells if cell}) == 1 or _is_constant_in(table.groups, cells):
        remedy = f"to set {name} from it, give {tie}"
    elif not table.groups and _is_constant_in(_runs(table.t), cells):
        remedy = "it differs between groups of rows: split those with --by COLUMN"
        remedy += f", and give {tie}" * (table.unused[column] != name)
    else:
        remedy = f"it changes with time: to use it, declare {name} among the System's inputs"
    reason = f", since {flag} names {name}" if flag else ""
    warnings.warn(
        f"{table.path}: the column {table.unused[column]!r} is named for the parameter {name}, and is not used"
        f"{reason}; {remedy}",
        stacklevel=1,
    )


def _warn_of_groups(table: Table) -> None:
    """Warn if the rows look like several experiments: the times start again, and a column tells the runs apart.

    Without such a column, times that start again may be replicates.
    """
    runs = _runs(table.t)
    if len(set(table.t.tolist())) == len(table.t) and len(set(runs)) > len(runs) / 3:  # in no order
        return
    for column, heading in table.unused.items():
        cells = table.cells(column)
        if len(set(runs)) == len(set(cells)) > 1 and _is_constant_in(runs, cells):
            warnings.warn(
                f"{table.path}: the times start again for each {heading!r}, and all rows are fitted as one experiment; "
                f"to fit them as several, give --by {column + 1}",
                stacklevel=1,
            )
            return


def _runs(t: Array) -> list[str]:
    """Return a label for each row, which changes wherever the time goes back."""
    return list(map(str, np.cumsum(np.append(0, np.diff(t) < 0))))


def _is_constant_in(groups: list[str], cells: list[str]) -> bool:
    pairs = {(group, cell) for group, cell in zip(groups, cells, strict=False) if cell}
    return bool(groups) and len(pairs) == len({group for group, _ in pairs})
