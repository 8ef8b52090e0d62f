"""`fhbvm-gen sweep`: solve a model for many values of its parameters or initial values."""

import argparse
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._templates import Ensemble, readers, save, status
from ..dynamics.sweep import Sweep, grid
from ..package import Array, Package
from . import common, measurements, outputs

CONNECT_SECONDS = 10
EPILOG = """Without -o and --plot, each member's status and final values are printed as CSV.

example:
  fhbvm-gen sweep model.py --t-end 200 --vary b=2:4:200 --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    parser.add_argument(
        "--vary",
        required=True,
        action="append",
        metavar="NAME=FIRST:LAST:COUNT",
        help="a parameter, or a state for its initial value; NAME=1,2,5 lists the values; repeat it for a grid",
    )
    common.add_solve_arguments(parser)
    parser.add_argument(
        "--points", type=common.count, metavar="N", help="equally spaced output times (default: enough for the steps)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=common.count, metavar="N", help="threads (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler")
    parser.add_argument("--portable", action="store_true", help="build for any CPU, for workers that have another")
    parser.add_argument("-o", "--output", metavar="FILE", help="write every solution as .npz, or the table as .csv")
    parser.add_argument("--plot", metavar="FILE", help="save a bifurcation diagram of the second half of the span")
    measurements.add_input_arguments(parser)
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.inputs is None:  # with them, the span may be one of dates
        common.solve_options(args)
    outputs.check(data=args.output, picture=args.plot)
    if args.plot and len(args.vary) > 1:
        raise ValueError("a bifurcation diagram has one axis: give one --vary, or save the grid with -o")
    model = common.load(args, args.portable)
    options = measurements.inputs_for_solve(args, model) | common.solve_options(args)
    varied = grid(model, _axes(args.vary, model))
    sweep = Sweep(model, varied, *common.values(args, model))
    if twice := sweep.params.keys() & varied.keys():
        raise ValueError(f"both --param and --vary give {min(twice)}: keep one")
    with _cluster(args.scheduler) as executor:
        options |= {"workers": args.workers, "executor": executor}
        needs_paths = args.plot or (args.output or "").lower().endswith(".npz")
        times = common.output_times(args, model, (args.points or sweep.enough_points(**options)) if needs_paths else 1)
        try:
            result = sweep.solve(t_eval=times, progress=True, **options)
        except KeyboardInterrupt as interruption:
            _salvage(model.door.finished_before(interruption), varied, model, args)
            raise
    _deliver(result, varied, model, args)

    failed = np.flatnonzero(~result.success)
    if len(failed):
        member = ", ".join(f"{name} = {values[failed[0]]:g}" for name, values in varied.items())
        news = f"{len(failed)} of {len(result.y)} members failed; the first, {member}, {result.message(failed[0])}"
        if not result.success.any():
            raise RuntimeError(news)
        warnings.warn(news, stacklevel=1)


def _axes(words: list[str], model: Package) -> dict[str, Array]:
    axes = {}
    for word in words:
        name, _, text = (part.strip() for part in word.rpartition("="))
        if not name or text.count(":") not in (0, 2):
            raise ValueError(f"--vary {word} is not understood: write NAME=FIRST:LAST:COUNT, or NAME=1,2,5")
        if name not in model.params and name not in model.states:
            known = readers.listing((*model.params, *model.states))
            raise ValueError(f"--vary names {name!r}, which is no parameter or state: choose from {known}")
        if name in axes:
            raise ValueError(f"--vary gives {name} twice: keep one")
        numbers = [common.number(item, "--vary") for item in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(f"--vary {word} holds a value that is not finite: give finite numbers")
        if ":" in text:
            count = readers.count(numbers[2], f"the count in --vary {word}")
            model.door.check_ensemble_fits(count, 1, "lower the count")
        axes[name] = np.linspace(numbers[0], numbers[1], count) if ":" in text else np.array(numbers)
    return axes


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {address!r} ({error}): give the address that `dask scheduler` prints"
        ) from None
    with client:
        if not client.nthreads():
            print(f"waiting for a worker to join {address}", file=sys.stderr)
        yield client


def _salvage(result: Ensemble | None, varied: dict[str, Array], model: Package, args: argparse.Namespace) -> None:
    """With no member finished, an earlier file is worth more."""
    if result is not None and (finished := np.count_nonzero(result.status != status.Status.INTERRUPTED)):
        print(f"{finished} of {len(result.y)} members had finished; the rest are written as NaN", file=sys.stderr)
        _deliver(result, varied, model, args)


def _deliver(result: Ensemble, varied: dict[str, Array], model: Package, args: argparse.Namespace) -> None:
    if args.output:
        save.sweep(result, varied, args.output)
    if args.plot:
        from ..dynamics.diagram import draw

        ((name, values),) = varied.items()
        labels = [f"initial {name}" if name in model.states else name, *model.states]
        outputs.save_figure(draw(values, result.y, result.success, labels), args.plot)
    with outputs.reader_may_leave():
        if args.output or args.plot:
            times = f", at {len(result.t)} times each" if len(result.t) > 1 else ""
            print(f"{np.count_nonzero(result.success)} of {len(result.y)} members solved{times}")
        else:
            save.write_sweep(result, varied, sys.stdout)
