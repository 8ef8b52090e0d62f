"""The options that the commands which solve over a grid share: --vary, and where the members run."""

import argparse
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._templates import UsageError, readers
from ..dynamics.sweep import Sweep
from ..package import Array, Package
from . import common, measurements

CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument(
        "--vary",
        required=required,
        action="append",
        metavar="NAME=FIRST:LAST:COUNT",
        help="a parameter, a state for its initial value, or alpha for every order; NAME=1,2,5 lists the values",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=common.count, metavar="N", help="threads (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler")
    parser.add_argument("--portable", action="store_true", help="build for any CPU, for workers that have another")


def prepare(args: argparse.Namespace) -> tuple[Sweep, dict[str, Any]]:
    """Return the grid, and the keywords that its solves share."""
    if args.inputs is None:  # with them, the span may be one of dates
        common.solve_options(args)
    model = common.load(args, [word.rpartition("=")[0].strip() for word in args.vary or ()], args.portable)
    options = measurements.inputs_for_solve(args, model) | common.solve_options(args) | {"workers": args.workers}
    return Sweep.over(model, _axes(args.vary or [], model), *common.values(args, model)), options


def _axes(words: list[str], model: Package) -> dict[str, Array]:
    axes = {}
    for word in words:
        name, _, text = (part.strip() for part in word.rpartition("="))
        if not name or text.count(":") not in (0, 2):
            raise UsageError(f"--vary {word} is not understood: write NAME=FIRST:LAST:COUNT, or NAME=1,2,5")
        if name not in model.params and name not in model.states:
            known = readers.listing((*model.params, *model.states))
            raise UsageError(f"--vary names {name!r}, which is no parameter or state: choose from {known}")
        if name in axes:
            raise UsageError(f"--vary gives {name} twice: keep one")
        numbers = [common.number(item, "--vary") for item in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, numbers)):
            raise UsageError(f"--vary {word} holds a value that is not finite: give finite numbers")
        if ":" in text:
            count = readers.count(numbers[2], f"the count in --vary {word}")
            model.interface.check_ensemble_fits(count, 1, "lower the count")
        axes[name] = np.linspace(numbers[0], numbers[1], count) if ":" in text else np.array(numbers)
    return axes


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        if not address.strip():
            raise UsageError("the address is empty")
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {address!r} ({error}): give the address that `dask scheduler` prints"
        ) from None
    with client:
        if not client.nthreads():
            print(f"waiting for a worker to join {address}", file=sys.stderr)
        yield client
