"""Run a model file, and find the `System` that it defines."""

import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from .._templates import TEMPLATES, TOOLKIT, UsageError
from ..model.system import System

MODULE_NAME = "__fhbvm_model__"  # not __main__, so that a script's own work stays behind its guard
_RUNNING = threading.RLock()  # a run changes sys.path and sys.stdout
# For errors of Python, NumPy and SymPy that do not say what to do: a part of the message, and the remedy.
REMEDIES = {
    "utf-8": "save the file as UTF-8 text",
    "null bytes": "save the file as UTF-8 text",
    "u+00a0": "replace the no-break spaces, which copying from a web page leaves, with plain ones",
    "for ^:": "write a power with **",
    "loop of ufunc": "use SymPy's functions on symbols, such as sympy.sin, and not NumPy's",
    "cannot convert expression to float": "use SymPy's functions on symbols, such as sympy.sin, and not those of math",
    "truth value of relational": "write a choice with sympy.Piecewise, Min or Max, and join conditions with & and |",
}


def read_model(given: str) -> tuple[System, str]:
    """Return the system of `file.py` or `file.py:name`, and a name for its package."""
    path, wanted = Path(given), None
    if not path.exists() and ":" in path.name:
        file, _, wanted = given.rpartition(":")
        path = Path(file)
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise FileNotFoundError(f"the model file {path} {problem}: give a Python file that defines a System")
    systems = {name: value for name, value in _run(path).items() if isinstance(value, System)}
    if not systems:
        raise UsageError(
            f"{path} defines no System: assign one to a variable at the top level, as in system = System(...)"
        )
    if wanted is not None and wanted not in systems:
        raise UsageError(f"{path} has no System named {wanted!r}: choose from {', '.join(systems)}")
    if len(set(systems.values())) == 1:
        return next(iter(systems.values())), path.stem
    if wanted is None:
        names = ", ".join(systems)
        raise UsageError(f"{path} defines several Systems ({names}): pick one, as in {path}:{min(systems)}")
    return systems[wanted], f"{path.stem}_{wanted}"


def _run(path: Path) -> dict[str, object]:
    """Run a model file, and return its variables. It prints to standard error, since standard output is for results."""
    module = ModuleType(MODULE_NAME)
    module.__file__ = str(path.resolve())
    source: bytes | str = path.read_bytes()
    if isinstance(source, bytes) and source.startswith((b"\xff\xfe", b"\xfe\xff")):
        source = source.decode("utf-16", "replace")
    try:
        with _RUNNING, _beside(path.resolve().parent, module), redirect_stdout(sys.stderr):
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise UsageError(_explain(error, path)) from None
    return vars(module)


@contextmanager
def _beside(folder: Path, module: ModuleType) -> Iterator[None]:
    """Let the file import its neighbours. They are forgotten afterwards, so that the next build sees their edits."""
    before, wrote_no_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.modules[MODULE_NAME], sys.dont_write_bytecode = module, True
    invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_no_bytecode
        new = set(sys.modules) - before
        neighbours = {name for name in new if "." not in name and _lies_in(folder, sys.modules[name])}
        for name in new:
            if name.partition(".")[0] in neighbours:
                del sys.modules[name]
        if str(folder) in sys.path:
            sys.path.remove(str(folder))


def _lies_in(folder: Path, module: ModuleType) -> bool:
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    return any(isinstance(place, str) and Path(place).parent == folder for place in places)


def _is_users(file: str, folder: Path) -> bool:
    """Tell whether a file is under the model's folder, and no part of a library that is kept there."""
    libraries = [Path(place).resolve() for place in (TOOLKIT, TEMPLATES, sys.prefix, sys.base_prefix)]
    inside = [library for library in libraries if library != folder and library.is_relative_to(folder)]
    return Path(file).is_relative_to(folder) and not any(map(Path(file).is_relative_to, inside))


def _explain(error: BaseException, path: Path) -> str:
    """Return a message for an error, which names the last line of the user's own files that it passed through."""
    folder = path.resolve().parent
    file, number, line, message = str(path.resolve()), None, None, str(error)
    for frame in traceback.extract_tb(error.__traceback__):
        if _is_users(frame.filename, folder):
            file, number, line = frame.filename, frame.lineno, frame.line
    if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename, folder):
        file, number, line, message = error.filename, error.lineno, error.text, error.msg
    message += next((f"; {remedy}" for sign, remedy in REMEDIES.items() if sign in message.lower()), "")
    if isinstance(error, SystemExit):
        message = "the file exits while it is read; put that under if __name__ == '__main__'"
    place = str(path.parent / Path(file).relative_to(folder)) + (f", line {number}" if number else "")
    kind = "ValueError" if isinstance(error, UsageError) else type(error).__name__  # the class that users know
    return f"{place}: {kind}: {message}" + (f"\n    {line.strip()}" if line and line.strip() else "")
