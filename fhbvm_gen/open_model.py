"""What a study may be given as its `model`: a `System`, a model file or a built module."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from ._templates import readers
from .method.arguments import DEFAULT_SIZE, exact_order
from .package import Package

if TYPE_CHECKING:
    from .model.definition import Definition

COMMON_ORDER = "alpha"


def open_package(model: Any, names: Iterable[Any] = (), order: Any = None, **how: Any) -> Package:
    """Return the `Package` of a model. A `System` or a model file is built first, with the keywords of `build`.

    `order` is set for every state. So is the parameter `alpha`, if that is among `names` and the model lacks it.
    """
    wants_common = COMMON_ORDER in map(readers.name_of, names)
    if order is not None or wants_common:
        from .model.transforms.orders import with_common_order

        if _is_built(model) and order is None and _has_name(package := _package(model), COMMON_ORDER):
            return package
        if order is not None:
            return rebuilt(model, lambda it: with_common_order(it, exact_order(order)), **how)
        return rebuilt(model, lambda it: it if COMMON_ORDER in it.names else with_common_order(it), **how)
    return _package(model) if _is_built(model) else rebuilt(model, lambda it: it, **how)


def rebuilt(model: Any, change: "Callable[[Definition], Definition]", **how: Any) -> Package:
    """Apply a change to a model's definition, and build the result."""
    from .codegen.driver import build
    from .model.system import System

    definition, name = definition_of(model)
    if _is_built(model) and (method := _package(model).method) != (DEFAULT_SIZE, DEFAULT_SIZE):
        how = {"k": method[0], "s": method[1], **how}
    if _is_built(model):
        interface = _package(model).interface
        how = {"portable": interface.is_portable, "specialise": interface.is_specialised, **how}
    changed = change(definition)
    return Package(build(System._of(changed, name), **how), changed)


def definition_of(model: Any) -> "tuple[Definition, str]":
    """Return a model's `Definition` and its name."""
    if not _is_built(model):
        from .codegen.driver import named_model

        return named_model(model)
    from .codegen.kept import kept_definition

    package = _package(model)
    return package.model or kept_definition(package.interface.definition, package.interface.key), package.interface.name


def _is_built(model: Any) -> bool:
    return hasattr(model, "solve_many")


def _package(model: Any) -> Package:
    return model if isinstance(model, Package) else Package(model)


def _has_name(package: Package, name: str) -> bool:
    return name in (*package.params, *package.states, *package.inputs, *package.observables)
