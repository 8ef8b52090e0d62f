"""The key of a package in the cache. It is found from the model as written, so an unchanged one is never derived."""

from dataclasses import fields, is_dataclass
from functools import cache as once

import sympy as sp

from .._templates import TEMPLATES, TOOLKIT
from .._version import __version__
from ..model.definition import Definition
from ..model.lookup import Table
from . import cache, linear_algebra
from .compiler import Compiler


def package_key(model: Definition, compiler: Compiler, *choices: object) -> str:
    """Return the cache key of a package. `choices` are the other arguments of the build."""
    limits = {name: value for name, value in vars(linear_algebra).items() if name.isupper()}
    templates = [file for file in TEMPLATES.rglob("*") if file.is_file() and file.suffix != ".pyc"]
    return cache.digest(_exactly(model), choices, compiler.key, limits, _generator(), cache.contents(templates))


@once
def _generator() -> str:
    """Return a digest of the code that turns a model into text, as this process loaded it."""
    files = [file for stage in ("model", "method", "codegen") for file in (TOOLKIT / stage).rglob("*.py")]
    return cache.digest(__version__, sp.__version__, cache.contents(files))


def _exactly(model: Definition) -> object:
    """Return plain data that hold every bit of the model, with each distinct subexpression listed once."""
    places: dict[sp.Basic, int] = {}
    listed: list[object] = []

    def plain(item: object) -> object:
        if isinstance(item, sp.Basic):
            if item not in places:
                listed.append((_head(item), *map(plain, item.args)))
                places[item] = len(listed) - 1
            return {"expression": places[item]}
        if is_dataclass(item):
            return [plain(getattr(item, field.name)) for field in fields(item)]
        if isinstance(item, dict | list | tuple):
            return list(map(plain, item.items() if isinstance(item, dict) else item))
        return item

    return plain(model), listed


def _head(node: sp.Basic) -> object:
    """Return plain data for all of a node but its arguments. Printing the node would round a float."""
    if node.is_Symbol:
        return node.name, sorted(node.assumptions0.items())
    if node.is_Float:
        return tuple(map(hex, node._mpf_)), node._prec
    if node.is_Rational:
        return hex(node.p), hex(node.q)
    if isinstance(node, Table):
        return node.points, node.values, node.kind
    kind = f"{type(node).__module__}.{type(node).__name__}"
    if not kind.startswith("sympy.") and node.is_number:  # the user's own code gives its value
        return kind, str(node.evalf(30))
    return kind if node.args else (kind, str(node))
