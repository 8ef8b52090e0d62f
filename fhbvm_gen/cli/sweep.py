"""`fhbvm-gen sweep`: solve a model for many values of its parameters or initial values."""

import argparse
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import bifurcation, common, outputs
from .bifurcation import Array

POINTS_PER_STEP, FEWEST_POINTS, MOST_VALUES = 16, 1001, 20_000_000  # for the default of --points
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
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = common.solve_options(args)
    outputs.check(data=args.output, picture=args.plot)
    if args.plot and len(args.vary) > 1:
        raise ValueError("a bifurcation diagram has one axis: give one --vary, or save the grid with -o")
    model = common.load(args, args.portable)
    varied = _grid(args.vary, model)
    with _cluster(args.scheduler) as executor:
        options |= {"workers": args.workers, "executor": executor}
        times = common.output_times(args, model, args.points or _enough_points(model, args, varied, options))
        result = _solve(model, args, varied, t_eval=times, progress=True, **options)
    with outputs.reader_may_leave():
        _deliver(result, varied, model, args)

    failed = np.flatnonzero(~result.success)
    if len(failed):
        member = ", ".join(f"{name} = {values[failed[0]]:g}" for name, values in varied.items())
        news = f"{len(failed)} of {len(result.y)} members failed; the first, {member}, {result.message(failed[0])}"
        if not result.success.any():
            raise RuntimeError(news)
        warnings.warn(news, stacklevel=1)


def _grid(words: list[str], model: Any) -> dict[str, Array]:
    """Each varied name's value for each member. The last name changes fastest."""
    axes = {}
    for word in words:
        name, _, text = (part.strip() for part in word.rpartition("="))
        if not name or text.count(":") not in (0, 2):
            raise ValueError(f"--vary {word} is not understood: write NAME=FIRST:LAST:COUNT, or NAME=1,2,5")
        if name not in model.params and name not in model.states:
            known = model._values.listing((*model.params, *model.states))
            raise ValueError(f"--vary names {name!r}, which is no parameter or state: choose from {known}")
        if name in axes:
            raise ValueError(f"--vary gives {name} twice: keep one")
        numbers = [common.number(item, "--vary") for item in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(f"--vary {word} holds a value that is not finite: give finite numbers")
        if ":" in text:
            count = model._arguments.count(numbers[2], f"the count in --vary {word}")
            model._arguments.check_fits(count, "the members", "lower the count")
        axes[name] = np.linspace(numbers[0], numbers[1], count) if ":" in text else np.array(numbers)
    model._arguments.check_fits(len(axes) * math.prod(map(len, axes.values())), "the members", "lower the counts")
    return {name: grid.ravel() for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)}


def _solve(model: Any, args: argparse.Namespace, varied: dict[str, Array], **options: Any) -> Any:
    params, y0 = common.values(args, model)
    if twice := params.keys() & varied.keys():
        raise ValueError(f"both --param and --vary give {min(twice)}: keep one")
    if isinstance(y0, dict) or y0 is None:  # a varied state needs no other value, even where the model has no default
        y0 = {name: [0.0] for name in varied if name in model.states and _depth(model, name) == 1} | (y0 or {}) or None
    start = model._spec.initial_values(y0)
    starts = {name: start[: _depth(model, name), [i]] for i, name in enumerate(model.states)}
    for name in starts.keys() & varied.keys():
        starts[name] = np.vstack([varied[name], starts[name][1:].repeat(len(varied[name]), axis=1)])
    changed = {name: values for name, values in varied.items() if name in model.params}
    return model.solve_many(y0=starts, params={**params, **changed}, **options)


def _depth(model: Any, state: str) -> int:
    return int(model._spec.depths[model._spec.state_index[state]])


def _enough_points(model: Any, args: argparse.Namespace, varied: dict[str, Array], options: dict[str, Any]) -> int:
    """From the steps that the first, the middle and the last member take."""
    size = len(next(iter(varied.values())))
    few = {name: values[[0, size // 2, -1]] for name, values in varied.items()}
    trial = _solve(model, args, few, t_eval=[args.t_end], **options)
    wanted = POINTS_PER_STEP * int(trial._reported("steps")[trial.success].max(initial=0))
    return int(max(min(wanted, MOST_VALUES // (size * trial.y.shape[1])) // 1000 * 1000 + 1, FEWEST_POINTS))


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


def _deliver(result: Any, varied: dict[str, Array], model: Any, args: argparse.Namespace) -> None:
    save = model._results.save
    header = [*varied, "status", *model.states]
    header[: len(varied)] = [f"initial {name}" if name in model.states else name for name in varied]
    columns = [*varied.values(), result.status, *result.y[:, :, -1].T]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    if args.output and args.output.lower().endswith(".npz"):
        arrays = {"t": result.t, "y": result.y, "states": model.states, "status": result.status}
        arrays |= {"success": result.success, "varied": list(varied), "values": np.column_stack([*varied.values()])}
        save.write_archive(args.output, arrays)
    elif args.output:
        with open(args.output, "w", encoding="utf-8", newline="") as file:
            save.write_rows(file, header, rows)
    if args.plot:
        labels = [model._results.plot.literal(name) for name in (header[0], *model.states)]
        outputs.save_figure(bifurcation.draw(columns[0], result.y, result.success, labels), args.plot)
    if args.output or args.plot:
        print(f"{np.count_nonzero(result.success)} of {len(result.y)} members solved, at {len(result.t)} times each")
    else:
        save.write_rows(sys.stdout, header, rows)
