"""The command line. Each command is a module with `configure(parser)`, `run(args)` and its help's `EPILOG`."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .._version import __version__

COMMANDS = {
    "solve": "solve a model, and print, save or plot the result",
    "build": "compile a model into an importable package",
    "sweep": "solve a model for many values of a parameter",
    "fit": "fit parameters, orders or initial values to data",
    "tables": "print or export the coefficients of FHBVM(k,s)",
    "stability": "analyse the linear stability of FHBVM(k,s)",
}
EPILOG = """Each command has its own --help. To begin, save this as model.py:

  import sympy as sp
  from fhbvm_gen import System

  y, a = sp.symbols("y a")
  system = System({y: -a * y}, alpha=0.5, params={a: 1}, y0=[1])

and run:

  fhbvm-gen solve model.py --t-end 10 --plot out.png"""
FAILED, BAD_USAGE, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            args.run(args)
    except OSError as error:
        return _report(f"{error.filename}: {error.strerror}" if error.filename else error, BAD_USAGE)
    except (ValueError, TypeError) as error:
        return _report(error, BAD_USAGE)
    except (RuntimeError, ImportError, MemoryError) as error:
        return _report(error, FAILED)
    except KeyboardInterrupt:
        return _report("interrupted", INTERRUPTED)
    return 0


def _parse(words: list[str]) -> argparse.Namespace:
    """Only the chosen command is imported, which keeps the others' libraries out of its start-up."""
    parser = chosen = _Parser(
        "fhbvm-gen", description="Compile and run solvers for Caputo fractional differential equations.", epilog=EPILOG
    )
    parser.add_argument("--version", action="version", version=f"fhbvm-gen {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if [name] == words[:1]:
            module = import_module(f".{name}", __name__)
            module.configure(command)
            command.set_defaults(run=module.run)
            command.epilog, chosen = module.EPILOG, command
    if not words:
        parser.exit(BAD_USAGE, parser.format_help())
    args, unknown = parser.parse_known_args(words)
    if unknown:
        chosen.error(f"unrecognized arguments: {' '.join(unknown)}")
    return args


class _Parser(argparse.ArgumentParser):
    """Keeps the lines of an epilog, and does not bury a mistake under the list of all options."""

    def __init__(self, prog: str, **options: Any) -> None:
        super().__init__(prog, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"{self.prog}: error: {message}\nFor the usage and an example, run: {self.prog} --help\n")


def _report(problem: object, status: int) -> int:
    print(f"fhbvm-gen: error: {problem}", file=sys.stderr)
    return status
