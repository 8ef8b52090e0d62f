"""The arguments that several commands share, and how they are read."""

import argparse
import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._templates import UsageError, ram, readers
from ..method.arguments import DEFAULT_SIZE, MAX_SIZE, exact_order
from ..open_model import COMMON_ORDER, definition_of, open_package
from ..package import Package

if TYPE_CHECKING:
    from ..model.system import System

Y0 = list[float] | dict[str, list[float]] | None


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a Python file that defines a System; file.py:name picks one")


def add_method_arguments(parser: argparse.ArgumentParser, may_share_engine: bool = True) -> None:
    group = parser.add_argument_group("the method FHBVM(k,s)")
    group.add_argument("-k", type=int, help=f"the number of nodes, from s to {MAX_SIZE} (default: s)")
    group.add_argument(
        "-s", type=int, help=f"the number of basis polynomials (default: {DEFAULT_SIZE}, or k if that is less)"
    )
    if may_share_engine:
        group.add_argument(
            "--specialise",
            action="store_true",
            default=None,
            help="compile an engine for this model's size: some seconds once, for slightly faster solves",
        )


def add_parameter_arguments(parser: argparse.ArgumentParser) -> Any:
    # Otherwise argparse takes -1,2 and -1e-3 for options.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("values in place of the model's")
    group.add_argument(
        "--param", action="append", default=[], metavar="NAME=VALUE", help="parameters, as in b=2.5 or a=1,b=2.5"
    )
    group.add_argument("--alpha", metavar="A", help="the order of every state, as in 0.9 or 2/3")
    return group


def add_value_arguments(parser: argparse.ArgumentParser) -> None:
    group = add_parameter_arguments(parser)
    group.add_argument("--t0", type=moment, default=0.0, help="when the initial values hold (default: 0)")
    add_y0_argument(group)


def add_y0_argument(group: Any) -> None:
    group.add_argument(
        "--y0",
        action="extend",
        nargs="+",
        metavar="VALUES",
        help="initial values: one for each state, as in 1.2,2.8; or by name, as in x=1.2, and x=1.2,0 with derivatives",
    )


def add_constant_argument(parser: Any) -> None:
    parser.add_argument("--constant", action="append", default=[], metavar="NAME=NUMBER", help="a constant input")


def constants(args: argparse.Namespace, inputs: Collection[str]) -> dict[str, float]:
    """Read --constant."""
    given = single_values(args.constant, "--constant", inputs)
    for name in (name for name in given if name not in inputs):
        raise UsageError(f"--constant names {name!r}, which is no input: choose from {readers.listing(inputs)}")
    return given


def add_solve_arguments(parser: argparse.ArgumentParser, limits: bool = True) -> None:
    parser.add_argument("--t-end", type=moment, required=True, metavar="T", help="the final time")
    add_value_arguments(parser)
    group = parser.add_argument_group("accuracy")
    group.add_argument("--rtol", type=float, metavar="R", help="the relative tolerance (default: 1e-10)")
    group.add_argument("--atol", type=float, metavar="A", help="the absolute tolerance (default: 1e-12)")
    if limits:
        group.add_argument("--max-step", type=float, metavar="H", help="a limit on the length of a step")
        group.add_argument("--max-steps", type=int, metavar="N", help="a limit on the number of steps")
        group.add_argument("--escape", type=float, metavar="B", help="stop once a state passes this size")


def solve_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that `add_solve_arguments` read, as keywords of `solve`."""
    for flag, value in (("--t0", args.t0), ("--t-end", args.t_end)):
        if isinstance(value, str):
            raise UsageError(f"{flag} is {value!r}: give a number. It is a date only beside a file whose times are")
    if not -math.inf < args.t0 < args.t_end < math.inf:
        raise UsageError(f"--t-end is {args.t_end:g}: give a finite time after the start, which is {args.t0:g}")
    given = {name: getattr(args, name, None) for name in ("rtol", "atol", "max_step", "max_steps", "escape")}
    return {"t_span": (args.t0, args.t_end), **{name: value for name, value in given.items() if value is not None}}


def output_times(args: argparse.Namespace, model: Package, points: int) -> NDArray[np.float64]:
    """Return equally spaced times from the start to the end, or the end alone for one point."""
    ram.check_fits(points * (2 + len(model.internal_states) + len(model.states)), "the output", "lower --points")
    return np.linspace(args.t0 if points > 1 else args.t_end, args.t_end, points)


def moment(text: str) -> float | str:
    """Read a time: as a float if it is a number, and otherwise as text that may be a date."""
    try:
        return float(text)
    except ValueError:
        if not re.search(r"\d", text):
            raise argparse.ArgumentTypeError(f"{text!r} is not a time: give a number, or a date") from None
        return text


def count(text: str) -> int:
    """Read a whole number from 1 on."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a count: give a whole number, 1 or more")
    return int(text)


def load(args: argparse.Namespace, unknowns: Collection[str] = (), portable: bool = False) -> Package:
    """Build or load the model, for a command that may change the `unknowns`."""
    how = {"k": args.k, "s": args.s, "portable": portable, "specialise": args.specialise}
    start_of_common_order(args, unknowns)
    return open_package(args.model, unknowns, args.alpha, **how)


def start_of_common_order(args: argparse.Namespace, unknowns: Collection[str]) -> None:
    """If the order of every state is among the unknowns, turn --alpha into its starting value."""
    if args.alpha is not None and COMMON_ORDER in unknowns and COMMON_ORDER not in definition_of(args.model)[0].names:
        args.param, args.alpha = [*args.param, f"{COMMON_ORDER}={args.alpha}"], None


def system_of(args: argparse.Namespace) -> "System":
    """Return the model for a command that needs no compiler, with --alpha as the order of every state."""
    from ..model.system import System
    from ..model.transforms.orders import with_common_order

    definition, name = definition_of(args.model)
    return System._of(
        definition if args.alpha is None else with_common_order(definition, exact_order(args.alpha)), name
    )


def names_in(words: list[str], known: Collection[str] = ()) -> list[str]:
    """Read `a b` or `a,b`. A known name may itself hold commas."""
    names = [name.strip() for word in words for name in ([word] if word in known else word.split(","))]
    return [name for name in names if name]


def interval(word: str, option: str) -> tuple[str, list[float | None]]:
    """Read `b=0:5`. A side may be empty."""
    name, _, sides = word.rpartition("=")
    if not name or sides.count(":") != 1:
        raise UsageError(f"{option} {word} is not understood: write NAME=LOW:HIGH, as in b=0:5")
    return name.strip(), [number(side, option) if side.strip() else None for side in sides.split(":")]


def values(args: argparse.Namespace, model: Package) -> tuple[dict[str, float], Y0]:
    """Read --param and --y0, as the `params` and `y0` of a solve."""
    return values_for(args, model.params, model.states, model.interface.needs)


def values_for(
    args: argparse.Namespace, known: Collection[str], states: Sequence[str], needs: Any = ()
) -> tuple[dict[str, float], Y0]:
    """Do the same from the names of a model. `needs` has the number of initial values that each state needs."""
    params = single_values(args.param, "--param", known)
    if args.y0 is None:
        return params, None
    if any("=" in word for word in args.y0):
        return params, _assignments(args.y0, "--y0", states)
    y0 = [_value(item, "--y0") for item in ",".join(args.y0).replace(",", " ").strip("[]() ").split()]
    depths = np.asarray(needs)
    if len(depths) > 1 and depths.max() > 1:
        example = f"{states[int(depths.argmax())]}=1{',0' * (depths.max() - 1)}"
        raise UsageError(f"an order above 1 needs initial derivatives too: give --y0 by name, as in --y0 {example}")
    return params, y0


def number(text: str, option: str) -> float:
    """Read a decimal or a fraction."""
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise UsageError(f"{text!r} in {option} is not a number: write it as in 2.5, 1e-3 or 1/3") from None


def _value(text: str, option: str) -> Any:
    """Read a number, which may be complex, as 1-2j and 1-2i are."""
    if re.search(r"[\d.][ij]$", text.strip()):
        with suppress(ValueError):
            return complex(text.strip()[:-1] + "j")
    return number(text, option)


def single_values(words: list[str], option: str, known: Collection[str]) -> dict[str, float]:
    """Read `a=1 b=2` or `a=1,b=2`."""
    found = _assignments(words, option, known)
    for name, given in found.items():
        if len(given) != 1:
            raise UsageError(f"{option} gives {name} {len(given)} values: give one, with a decimal point, as in 2.5")
    return {name: given[0] for name, given in found.items()}


def _assignments(words: list[str], option: str, known: Collection[str]) -> dict[str, list[float]]:
    """Read `a=1 b=2,3` or `a=1,b=2,3`. A known name may itself hold commas or equals signs."""
    found: dict[str, list[float]] = {}
    name = None
    for word in words:
        head, _, tail = word.rpartition("=")
        first, *rest = tail.split(",")
        for item in [f"{head}={first}", *rest] if head in known else word.split(","):
            if "=" in item:
                name, _, item = (part.strip() for part in item.rpartition("="))
                if name in found:
                    raise UsageError(f"{option} gives {name} twice: keep one")
                found[name] = []
            elif name is None:
                raise UsageError(f"{option} {word} names nothing: write it as NAME=VALUE")
            found[name].append(_value(item, option))
    return found
