"""From a data file and the flags that choose its columns, to the inputs of a solve or the experiments of a fit."""

import argparse
import math
import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._templates import UsageError, readers
from ..data.choices import Choice
from ..data.datafile import Table, read_data
from ..data.headers import Headings
from ..package import Array, Package
from . import common

EVERY_ROW = slice(None)


class Wanted(NamedTuple):
    """The names that the columns of a file may feed."""

    time: str
    states: tuple[str, ...]
    observables: tuple[str, ...]
    inputs: tuple[str, ...]
    params: Mapping[Any, float]
    flag: str = "--time"  # that chooses the column of the time

    @classmethod
    def by(cls, model: Package) -> "Wanted":
        return cls(model.interface.time, model.states, model.observables, model.inputs, model.params)


def add_column_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("the columns of the file, each by its heading or by its number from 1")
    group.add_argument("--time", metavar="COLUMN", help="the times, as numbers or as dates (default: t or time)")
    group.add_argument(
        "--column", action="append", default=[], metavar="NAME=COLUMN", help="what feeds a name (default: its own)"
    )
    group.add_argument(
        "--scale", action="append", default=[], metavar="NAME=FACTOR", help="multiply the column that feeds a name"
    )
    common.add_constant_argument(group)
    return group


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    add_column_arguments(parser).add_argument("--inputs", metavar="FILE", help="a table with the samples of the inputs")


def read(args: argparse.Namespace, model: Wanted, path: str, names: tuple[str, ...], more: tuple[str, ...]) -> Table:
    """Read a data file. `names` are looked for among its headings, and --column may also name those in `more`."""
    constants = common.constants(args, model.inputs)
    names = tuple(name for name in names if name not in constants)
    chosen = {} if args.time is None else {model.time: Choice(args.time.strip(), model.flag)}
    for word in args.column:
        known = [name for name in (*names, *more) if word.startswith(f"{name}=")]
        name, column = (
            (max(known, key=len), word[len(max(known, key=len)) + 1 :]) if known else word.partition("=")[::2]
        )
        if not column.strip():
            raise UsageError(f"--column {word} is not understood: write NAME=COLUMN, as in {names[0]}=2")
        if name.strip() in constants:
            raise UsageError(f"both --constant and --column give {name}: keep one")
        if name.strip() not in (*names, *more):
            raise UsageError(
                f"--column names {name!r}: choose from {readers.listing((*names, *more))}, or use {model.flag}"
            )
        if name.strip() in chosen:
            raise UsageError(f"--column gives {name} twice: keep one")
        chosen[name.strip()] = Choice(column.strip(), f"--column {name.strip()}")
    by = Choice(args.by.strip(), "--by") if getattr(args, "by", None) else None
    derived = (*model.states, *model.observables) if model.observables else ()
    table = read_data(path, names, model.time, chosen, by, args.t0 if isinstance(args.t0, str) else None, derived)
    for name in (*(name for name in model.inputs if name not in constants), *chosen):
        if name not in table.headings:
            fault = "holds no values" if name in chosen else f"is missing; choose it with --column {name}=COLUMN"
            hint = f", or give --constant {name}=NUMBER" * (name not in chosen)
            raise UsageError(f"{path}: the column of {name} {fault}{hint}")
    return table


def scaled(args: argparse.Namespace, table: Table, values: dict[str, Array], time: str) -> Table:
    """Return the table with these values, each multiplied as --scale says. That may name the time too."""
    factors = common.single_values(args.scale, "--scale", (time, *values))
    for name, factor in factors.items():
        if name not in (time, *values):
            raise UsageError(
                f"--scale names {name!r}, which no column feeds: choose from {readers.listing((time, *values))}"
            )
        if isinstance(factor, complex) or not math.isfinite(factor) or factor == 0 or (name == time and factor < 0):
            kind = "a positive number" if name == time else "a finite real number other than 0"
            raise UsageError(f"--scale gives {name} the factor {factor}: give {kind}")
    if time in factors and table.calendar:
        raise UsageError("--scale cannot be combined with times that are dates: write the model in days")
    columns = {name: column * factors.get(name, 1) for name, column in values.items()}
    return replace(table, t=table.t * factors.get(time, 1), values=columns)


def announce(headings: dict[str, str], unused: list[str]) -> None:
    rest = f"; not used: {readers.listing(map(repr, unused))}" if unused else ""
    print("columns: " + ", ".join(f"{name} from {it!r}" for name, it in headings.items()) + rest, file=sys.stderr)


def inputs_for_solve(args: argparse.Namespace, package: Package) -> dict[str, Any]:
    """Read --inputs, as keywords of `solve`. If the times are dates, the span in `args` becomes one of days."""
    model = Wanted.by(package)
    constants = common.constants(args, model.inputs)
    if args.inputs is None:
        if missing := [name for name in model.inputs if name not in constants]:
            raise UsageError(
                f"the model has the input {readers.listing(missing)}: give samples with --inputs FILE, or a number "
                f"with --constant {missing[0]}=NUMBER"
            )
        if args.time or args.column or args.scale:
            raise UsageError("--time, --column and --scale are for --inputs FILE: add that, or leave them out")
        return {"inputs": constants} if constants else {}
    if not model.inputs:
        raise UsageError("--inputs was given, but the model has none: declare them with inputs= in its System")
    if len(constants) == len(model.inputs):
        raise UsageError("--inputs was given, but --constant gives every input: leave one of them out")
    table = read(args, model, args.inputs, model.inputs, ())
    table = scaled(args, table, table.values, model.time)
    announce(table.headings, list(table.unused.values()))
    for name, column in parameter_columns(table, model).items():
        warnings.warn(
            f"{table.path}: the column {table.unused[column]!r} is named for the parameter {name}, and is not used; "
            "give its value with --param, or declare it among the System's inputs",
            stacklevel=1,
        )
    if table.calendar:
        args.t0, args.t_end = 0.0, time_of(args.t_end, table, "--t-end") if isinstance(args.t_end, str) else args.t_end
    return {"inputs": samples(table, model, EVERY_ROW) | constants}


def time_of(text: str, table: Table, flag: str) -> float:
    return table.calendar.day_of(text, flag) if table.calendar else common.number(text, flag)


def samples(table: Table, model: Wanted, rows: Any) -> dict[str, tuple[Array, Array]]:
    """Return each input's samples in order of time. Missing values are dropped, and a repeated one counts once."""
    found = {}
    for name in (name for name in model.inputs if name in table.values):
        pairs = np.column_stack([table.t[rows], table.values[name][rows]])
        t, values = np.unique(pairs[~np.isnan(pairs[:, 1])], axis=0).T
        if len(twice := t[1:][t[1:] == t[:-1]]):
            raise UsageError(
                f"{table.path}: the input {name} has two values at the time {twice[0]:g}; keep one, "
                "or if the rows are of several experiments, split them with --by COLUMN"
            )
        found[name] = t, values
    return found


def parameter_columns(table: Table, model: Wanted) -> dict[str, int]:
    """Find the unused columns that are named for parameters, if only loosely. An exact name comes first."""
    headings = Headings(tuple(model.params), model.time)
    found: dict[str, int] = {}
    for column, heading in sorted(table.unused.items(), key=lambda item: item[1] not in model.params):
        for name in headings.names_in(heading):
            if name in model.params:
                found.setdefault(name, column)
    return found
