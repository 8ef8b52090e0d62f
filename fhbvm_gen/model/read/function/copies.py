"""A private copy of the user's function, and of the helpers and data that it reaches.

NumPy cannot tell that `np.zeros(3)` is about to be filled with stand-ins. In the copy, the name `np` means a module
whose arrays can take them. NumPy itself and the user's own variables stay as they are, so other threads see nothing.
"""

import builtins
import sys
from abc import ABCMeta
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .libraries import GENERATORS, Generator, LibraryFunction, is_library_function, python_functions
from .refusals import is_library
from .sparse import from_scipy

LIBRARIES = ("numpy", "scipy", "math", "cmath", "random")
# What is larger or lies deeper than this is shared with the original.
LARGEST_ARRAY = 1_000_000
LARGEST_COLLECTION = 1000
DEEPEST = 40


class _Module:
    def __init__(self, module: ModuleType, copy: Callable[[Any], Any]) -> None:
        self.__module, self.__copy = module, copy

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = value = self.__copy(getattr(self.__module, name))
        return value


class Copier:
    """Makes the private copies: call it with any object. An object that is met twice is copied once."""

    def __init__(self) -> None:
        self._copies: dict[int, tuple[Any, Any]] = {}  # with the original, which keeps its id from being used again
        self._globals: dict[int, dict[str, Any]] = {}
        self._seen_names: set[tuple[int, str]] = set()
        self._builtins = python_functions() | {"__import__": self._import}
        self._depth = 0

    def __call__(self, item: Any) -> Any:
        if id(item) not in self._copies:
            if self._depth >= DEEPEST:
                return item
            self._depth += 1
            self._note(item, item)  # until there is a copy, for what refers back to it
            self._note(item, self._copy(item))
            self._depth -= 1
        return self._copies[id(item)][1]

    def function(self, function: FunctionType) -> FunctionType:
        """Copy a function with its globals and its closure, even if it belongs to an installed package."""
        original = function.__globals__
        if id(original) not in self._globals:
            self._globals[id(original)] = {**original, "__builtins__": self._builtins}
        names, cells = self._globals[id(original)], function.__closure__ or ()
        fresh = [cell for cell in cells if id(cell) not in self._copies]
        for cell in fresh:
            self._note(cell, CellType())
        copy = FunctionType(function.__code__, names, function.__name__, None, tuple(map(self, cells)))
        self._note(function, copy)
        for cell in fresh:
            with suppress(ValueError):  # a variable that has no value yet
                self(cell).cell_contents = self(cell.cell_contents)
        copy.__defaults__, copy.__kwdefaults__ = self(function.__defaults__), self(function.__kwdefaults__)
        vars(copy).update(self(vars(function)))
        for name in _names_in(function.__code__):
            if name in original and (id(original), name) not in self._seen_names:
                self._seen_names.add((id(original), name))
                names[name] = self(original[name])
        return copy

    def _note(self, item: Any, copy: Any) -> None:
        self._copies[id(item)] = item, copy

    def _import(self, *args: Any, **options: Any) -> Any:
        """Import a module for the user's code, as a copy. Compiled libraries import here too, and get the real one."""
        module = builtins.__import__(*args, **options)
        is_statement = len(args) == 5 and not isinstance(args[3], list)
        return self(module) if is_statement else module

    def _copy(self, item: Any) -> Any:
        if isinstance(item, ModuleType):
            is_wanted = item.__name__.partition(".")[0] in LIBRARIES or _is_users(item)
            return _Module(item, self) if is_wanted else item
        if is_library_function(item):
            return LibraryFunction(item)
        if isinstance(item, GENERATORS):
            return Generator()
        if isinstance(item, FunctionType):
            return item if is_library(item.__code__.co_filename) else self.function(item)
        if isinstance(item, MethodType):
            return MethodType(self(item.__func__), self(item.__self__))
        if type(item) is partial:
            return partial(self(item.func), *self(item.args), **self(item.keywords))
        if type(item) in (list, tuple, dict):
            return self._collection(item) if len(item) <= LARGEST_COLLECTION else item
        if isinstance(item, np.ndarray):
            return from_scipy(item) if item.ndim and item.size <= LARGEST_ARRAY else item
        if type(item) is SimpleNamespace:
            return SimpleNamespace(**self(vars(item)))
        return self._instance(item) if _is_plain_class(type(item)) else from_scipy(item)

    def _collection(self, item: Any) -> Any:
        if isinstance(item, dict):
            return {key: self(value) for key, value in item.items()}
        return type(item)(map(self, item))

    def _instance(self, item: Any) -> Any:
        """Copy an object, as an instance of a subclass that has copies of the methods."""
        kind: Any = type(item)
        members = {name: it for base in kind.__mro__[-2::-1] for name, it in vars(base).items()}
        subclass = type(kind)(kind.__name__, (kind,), {"__module__": kind.__module__})
        copy = object.__new__(subclass)
        self._note(item, copy)
        for name, member in members.items():
            if isinstance(member, staticmethod | classmethod):
                setattr(subclass, name, type(member)(self(member.__func__)))
            elif type(member) is property:
                setattr(subclass, name, property(self(member.fget), self(member.fset)))
            elif name == "__call__" or not name.startswith(("__", "_abc_")):
                setattr(subclass, name, self(member))
        vars(copy).update(self._collection(vars(item)))
        return copy


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _is_users(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    return isinstance(file, str) and not is_library(file)


def _is_plain_class(kind: type) -> bool:
    """Tell whether a class is the user's, and can be subclassed and copied with no effect on anything else."""
    if type(kind) not in (type, ABCMeta) or kind is object:
        return False
    for base in kind.__mro__[:-1]:
        module = sys.modules.get(base.__module__)
        if base.__module__ == "abc":
            continue
        if module is not None and module.__name__ != "__main__" and not _is_users(module):
            return False
        if {"__slots__", "__del__", "__new__", "__init_subclass__"} & set(vars(base)):
            return False
    return True
