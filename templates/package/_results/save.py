"""A solution or a sweep as a .csv table or an .npz archive. Both are read with NumPy alone, and hold no pickles."""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TextIO

import numpy as np

from .complex_values import in_parts
from .dense import Array
from .ensemble import Ensemble
from .errors import UsageError
from .files import replacing, replacing_text
from .names import Names
from .status import Status

FORMAT_VERSION = 1
NUMBERS_AT_ONCE = 2**18
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Saved(Protocol):
    """The attributes of a `Solution` that are saved."""

    t: Array
    y: Array
    error: Array | None
    sensitivity: dict[Any, Array]
    t_events: dict[str, Array]
    y_events: dict[str, Array]
    _names: Names
    _observed: Array

    @property
    def states(self) -> tuple[str, ...]: ...

    @property
    def status(self) -> Status: ...

    @property
    def message(self) -> str: ...


def solution(sol: Saved, path: str | os.PathLike[str], more: Mapping[str, Any] | None = None) -> None:
    """Save a solution. An archive gets `more` arrays too."""
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        with replacing_text(path) as file:
            write_table(sol, file)
    elif suffix == ".npz":
        write_archive(path, _arrays(sol) | dict(more or {}))
    else:
        raise UsageError(f"cannot save a solution as {os.fspath(path)!r}: end the name with .csv or .npz")


def write_table(sol: Saved, file: TextIO, rows: slice = slice(None)) -> None:
    """Write a solution as CSV: a header, and one row for each time, with every digit."""
    header, columns = [sol._names.time, *sol.states, *sol._names.observables], [sol.t[None], sol.y, sol._observed]
    if sol.error is not None:
        header += [f"error of {state}" for state in sol.states]
        columns.append(sol.error)
    for name, values in sol.sensitivity.items():
        header += [f"d{state}/d{name}" for state in sol.states]
        columns.append(values)
    header, parts = in_parts(header, [row[rows] for block in columns for row in block])
    write_rows(file, header, _rows(parts))


def sweep(
    result: Ensemble, varied: Mapping[str, Array], path: str | os.PathLike[str], times: Any = slice(None)
) -> None:
    """Save a sweep: as .npz, the values at the chosen times; otherwise the table of `write_sweep`.

    `varied` has each member's values of the varied names.
    """
    if Path(path).suffix.lower() != ".npz":
        with replacing_text(path) as file:
            write_sweep(result, varied, file)
        return
    arrays = {
        "t": result.t[times],
        "y": result.y[:, :, times],
        "states": tuple(result._names.rows),
        "status": result.status,
    }
    arrays |= {"success": result.success, "varied": list(varied), "values": np.column_stack([*varied.values()])}
    write_archive(path, arrays | _observed(result, times) | result._grid_arrays())


def write_sweep(result: Ensemble, varied: Mapping[str, Array], file: TextIO) -> None:
    """Write a sweep as CSV, with one row for each member: its varied values, its status and its final states."""
    states = result._names.rows
    header = [*(f"initial {name}" if name in states else name for name in varied), "status", *result._headings()]
    header += result._names.observables
    columns = [*varied.values(), result.status, *result.y[:, :, -1].T, *result._observed[:, :, -1].T]
    header, parts = in_parts(header, columns)
    write_rows(file, header, _rows(parts))


def _rows(columns: Sequence[Any]) -> Iterator[tuple[float, ...]]:
    """Yield the rows of these columns. Few are converted at a time, since Python's numbers take four times the RAM."""
    length = max(NUMBERS_AT_ONCE // len(columns), 1)
    for first in range(0, len(columns[0]), length):
        yield from zip(*(column[first : first + length].tolist() for column in columns), strict=True)


def write_rows(file: TextIO, header: Iterable[str], rows: Iterable[Iterable[float]]) -> None:
    # A spreadsheet would run a name that looks like a formula.
    names = [f"'{name}" if name.lstrip(" ").startswith(FORMULA_STARTS) else name for name in header]
    # Where the separator is a semicolon or a tab, one within an unquoted name would start a new cell.
    quoted = any(mark in name for name in names for mark in ";\t\r")
    csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL).writerow(names)
    csv.writer(file, lineterminator="\n").writerows(rows)


def write_archive(path: str | os.PathLike[str], arrays: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        np.savez(file, format_version=FORMAT_VERSION, **arrays)


def _arrays(sol: Saved) -> dict[str, Any]:
    arrays = {"t": sol.t, "y": sol.y, "states": sol.states, "status": int(sol.status), "message": sol.message}
    if sol.error is not None:
        arrays["error"] = sol.error
    if sol.sensitivity:
        arrays |= {"wrt": list(sol.sensitivity), "sensitivity": np.stack(list(sol.sensitivity.values()))}
    if sol.t_events:
        arrays["event"] = np.repeat(list(sol.t_events), [len(t) for t in sol.t_events.values()])
        arrays["t_events"] = np.concatenate(list(sol.t_events.values()))
        arrays["y_events"] = np.hstack(list(sol.y_events.values()))
    return arrays | _observed(sol)


def _observed(result: Saved | Ensemble, times: Any = slice(None)) -> dict[str, Any]:
    names = list(result._names.observables)
    return {"observables": names, "observed": result._observed[..., times]} if names else {}
