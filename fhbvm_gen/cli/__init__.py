"""The command line. Each command is a module with `configure(parser)` and `run(args)`."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .._version import __version__

COMMANDS = {
    "solve": "solve a model, and print, save or plot the result",
    "build": "compile a model into an importable package",
    "sweep": "solve a model for many values of a parameter",
    "fit": "fit parameters, orders or initial values to data",
    "tables": "print or export the coefficients of FHBVM(k,s)",
    "stability": "analyse the linear stability of FHBVM(k,s)",
}
FAILED, BAD_USAGE, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words[:1]).parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            args.run(args)
    except BrokenPipeError:  # the reader, `head` for one, has seen enough
        sys.stdout = None
    except (ValueError, TypeError, OSError) as error:
        return _report(error, BAD_USAGE)
    except (RuntimeError, ImportError, MemoryError) as error:
        return _report(error, FAILED)
    except KeyboardInterrupt:
        return _report("interrupted", INTERRUPTED)
    return 0


def _parser(chosen: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen command is imported, which keeps the others' libraries out of its start-up."""
    parser = argparse.ArgumentParser(
        prog="fhbvm-gen", description="Compile and run solvers for Caputo fractional differential equations."
    )
    parser.add_argument("--version", action="version", version=f"fhbvm-gen {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if name in chosen:
            module = import_module(f".{name}", __name__)
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def _report(problem: object, status: int) -> int:
    print(f"fhbvm-gen: error: {problem}", file=sys.stderr)
    return status
