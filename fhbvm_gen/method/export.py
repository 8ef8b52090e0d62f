"""The file formats of the tables. Each writer turns the contents into bytes."""

import io
import itertools
import json
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._templates import UsageError, files
from .contents import FORMAT_VERSION, Contents
from .notation import order_text

_CSV_INDICES = 4


def checked_path(path: str | os.PathLike[str], *, with_mesh: bool) -> Path:
    """Check that the tables can be written to a path, and return it. Call this before the work, not after."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in _WRITERS:
        raise UsageError(f"the extension of {target} names no format: end the name in one of {', '.join(_WRITERS)}")
    if with_mesh and suffix == ".tex":
        raise UsageError("a LaTeX tableau has no place for memory integrals: leave the mesh out, or use another format")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder {target.parent} does not exist: create it, or choose another path")
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder: give the name of a file")
    files.check_writable(target)
    return target


def save(contents: Contents, target: Path) -> None:
    """Write the contents in the format that the extension names."""
    content = _WRITERS[target.suffix.lower()](contents, target.stem)
    with files.replacing(target) as file:
        file.write(content)


def _json(contents: Contents, _stem: str) -> bytes:
    arrays = {name: array.tolist() for name, array in contents.decimals().items()}
    return _lines([json.dumps(contents.scalars | arrays, indent=1)])


def _csv(contents: Contents, _stem: str) -> bytes:
    """Return the tables as CSV, with one entry to a row. No field can hold a comma or a quote."""

    def row(name: str, index: tuple[int, ...], value: object) -> str:
        return ",".join([name, *map(str, index), *[""] * (_CSV_INDICES - len(index)), str(value)])

    lines = ["name,index1,index2,index3,index4,value"]
    lines += [row(name, (), value) for name, value in contents.scalars.items()]
    for name, array in contents.decimals().items():
        indices = itertools.product(*map(range, array.shape))
        lines += [row(name, index, value) for index, value in zip(indices, array.flat, strict=True)]
    return _lines(lines)


def _binary_variables(contents: Contents) -> dict[str, Any]:
    scalars = {name: value for name, value in contents.scalars.items() if name != "digits"}
    return scalars | {"alpha": float(contents.tables.alpha), "alpha_exact": scalars["alpha"]} | contents.doubles()


def _npz(contents: Contents, _stem: str) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **_binary_variables(contents))
    return stream.getvalue()


def _mat(contents: Contents, _stem: str) -> bytes:
    from scipy.io import savemat

    # MATLAB rounds any arithmetic that involves an integer type, so counts are stored as doubles.
    variables = {name: float(v) if isinstance(v, int) else v for name, v in _binary_variables(contents).items()}
    stream = io.BytesIO()
    savemat(stream, variables, oned_as="column")  # type: ignore[arg-type]  # the stubs leave out open files
    return stream.getvalue()


def _c_header(contents: Contents, stem: str) -> bytes:
    """Return the tables as a C header. Its names start with the file's, so that a program can include several."""
    prefix = re.sub(r"[^A-Za-z0-9]", "_", stem)
    prefix = prefix if prefix[0].isalpha() else f"fhbvm_{prefix}"
    # Two different tables under one name then clash, where a plain guard would silently drop the second.
    guard = f"{prefix}_H_{zlib.crc32(str(contents.scalars).encode()):08X}"
    counts = {name: value for name, value in contents.scalars.items() if isinstance(value, int)}
    lines = [
        f"/* {contents.title}. Written by fhbvm-gen. */",
        f"#ifndef {guard}",
        f"#define {guard}",
        "",
        *(f"#define {prefix}_{name} {value}" for name, value in counts.items()),
        f"#define {prefix}_alpha {float(contents.tables.alpha)!r}",
    ]
    for name, array in contents.decimals(for_doubles=True).items():
        if array.size:  # C has no empty arrays
            sizes = "".join(f"[{size}]" for size in array.shape)
            lines += ["", f"static const double {prefix}_{name}{sizes} = {_initialiser(array, '')};"]
    return _lines([*lines, "", "#endif"])


def _initialiser(array: NDArray[Any], indent: str) -> str:
    inner = indent + "    "
    items = array if array.ndim == 1 else [_initialiser(part, inner) for part in array]
    return "{\n" + "".join(f"{inner}{item},\n" for item in items) + indent + "}"


def _latex(contents: Contents, _stem: str) -> bytes:
    def row(first: str, rest: NDArray[Any]) -> str:
        return " & ".join(re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", entry) for entry in [first, *rest])

    arrays, tables = contents.decimals(), contents.tables
    return _lines(
        [
            f"% FHBVM({tables.k},{tables.s}) at order {order_text(tables.alpha)}. Written by fhbvm-gen.",
            f"% format_version {FORMAT_VERSION}",
            r"\[",
            rf"\begin{{array}}{{r|{'r' * tables.k}}}",
            *(row(c, entries) + r" \\" for c, entries in zip(arrays["c"], arrays["A"], strict=True)),
            r"\hline",
            row("", arrays["b"]),
            r"\end{array}",
            r"\]",
        ]
    )


def _lines(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode("ascii")


_WRITERS: dict[str, Callable[[Contents, str], bytes]] = {
    ".json": _json,
    ".npz": _npz,
    ".mat": _mat,
    ".csv": _csv,
    ".h": _c_header,
    ".tex": _latex,
}
