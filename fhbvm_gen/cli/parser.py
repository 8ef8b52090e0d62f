"""From the words of a command line to its arguments."""

import argparse
import re
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, NoReturn

from .._version import __version__
from .failures import BAD_USAGE

EPILOG = """Each command has its own --help. To begin, save this as model.py:

  import sympy as sp
  from fhbvm_gen import System

  y, a = sp.symbols("y a")
  system = System({y: -a * y}, alpha=0.5, params={a: 1}, y0=[1])

and run:

  fhbvm-gen solve model.py --t-end 10 --plot out.png"""
# Flags that came after the first release. An abbreviation that worked then keeps its meaning.
LATER_FLAGS = {"--traceback", "--time", "--column", "--inputs", "--by", "--each", "--between", "--report"}
LATER_FLAGS |= {"--alpha", "--escape", "--states"}
LATEST_FLAGS = {
    "--specialise",
    "--scale",
    "--constant",
    "--residuals",
    "--starts",
    "--omega",
    "--frequency",
}  # those after the second release
NUMBER = r"[+-]?(?:[\d_]*\.?[\d_]*(?:e[+-]?\d+)?(?:/\d+)?|nan|inf|infinity)"


def parse(words: list[str], summaries: Mapping[str, str]) -> argparse.Namespace:
    """Parse a command line. Only the chosen command is imported, so that the others' libraries do not slow it."""
    parser = chosen = _Parser(
        "fhbvm-gen", description="Compile and run solvers for Caputo fractional differential equations.", epilog=EPILOG
    )
    parser.add_argument("--version", action="version", version=f"fhbvm-gen {__version__}")
    parser.set_defaults(traceback=False)
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, summary in summaries.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if name == next((word for word in words if not word.startswith("-")), None):
            module = import_module(f".{name}", __package__)
            module.configure(command)
            command.set_defaults(run=module.run)
            command.epilog, chosen = module.EPILOG, command
    if not words:
        parser.exit(BAD_USAGE, parser.format_help())
    args, unknown = parser.parse_known_args(list(_with_y0_closed(words)))
    if unknown:
        chosen.error(f"unrecognized arguments: {' '.join(unknown)}")
    return args


def _with_y0_closed(words: list[str]) -> Iterator[str]:
    """Give each value of --y0 its own flag, since argparse would count a file after them as one more value."""
    taken = None
    for n, word in enumerate(words):
        if word in ("--y", "--y0") and not (words[n + 1 :] or ["--"])[0].startswith("--"):
            taken = 0
        elif taken == 0 or (taken and _is_value(word)):
            taken += 1
            yield f"--y0={word}"
        else:
            taken = None
            yield word


def _is_value(word: str) -> bool:
    items = re.split(r"[][(),\s]", word.rpartition("=")[2])
    return not word.startswith("--") and all(re.fullmatch(NUMBER, item, re.IGNORECASE) for item in items)


class _Parser(argparse.ArgumentParser):
    """A parser that keeps the lines of its epilog, and reports a mistake without the list of all options."""

    def __init__(self, prog: str, **options: Any) -> None:
        super().__init__(prog, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self.add_argument(
            "--traceback", action="store_true", default=argparse.SUPPRESS, help="with an error, show where it arose"
        )

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"{self.prog}: error: {message}\nFor the usage and an example, run: {self.prog} --help\n")

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        matches = super()._get_option_tuples(option_string)
        older = [match for match in matches if match[1] not in LATEST_FLAGS] or matches
        return [match for match in older if match[1] not in LATER_FLAGS] or older
