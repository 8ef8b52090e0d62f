"""`fhbvm-gen solve`: solve a model once, and print, save or plot the result."""

import argparse
import sys
from typing import cast

from .. import _templates
from .._templates import RunError, Solution, UsageError, complex_values, readers, save
from ..package import Package, SolveFailure
from . import common, measurements, outputs

EPILOG = """The solution is printed as CSV; with -o or --plot, only its last row is. A partial differential
equation has a row for each time and point, and with -o or --plot only its last observables are printed.

example:
  fhbvm-gen solve model.py --t-end 100 --param b=2.5 --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    common.add_solve_arguments(parser)
    parser.add_argument(
        "--points", type=common.count, metavar="N", help="give N equally spaced times (default: the end of each step)"
    )
    parser.add_argument("--estimate-error", action="store_true", help="add the estimated error, from a second solve")
    parser.add_argument("-o", "--output", metavar="FILE", help="write .csv or .npz")
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the states against time")
    parser.add_argument("--phase", action="store_true", help="plot the first two states against each other instead")
    parser.add_argument(
        "--states", action="append", default=[], metavar="NAME,...", help="the states or observables to plot"
    )
    measurements.add_input_arguments(parser)
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.inputs is None:  # with them, the span may be one of dates
        common.solve_options(args)
    outputs.check(data=args.output, picture=args.plot)
    model = common.load(args)
    options = measurements.inputs_for_solve(args, model) | common.solve_options(args)
    args.states = _plotted(args, model)
    params, y0 = common.values(args, model)
    t_eval = None if args.points is None else common.output_times(args, model, args.points)
    try:
        solution = model.solve(
            y0=y0,
            params=params,
            t_eval=t_eval,
            estimate_error=args.estimate_error,
            progress=sys.stderr.isatty(),
            **options,
        )
    except model.SolveError as error:
        solution = cast(SolveFailure, error).solution
        if not solution.stats.steps or not len(solution.t):
            raise
        _deliver(solution, args, model)
        raise RunError(f"{error}. The output holds the solution up to that time") from None
    events = "".join(f"; {name} occurred {len(times)} time(s)" for name, times in solution.t_events.items())
    of_grid = "" if model.interface.grid is None else f"; space_error is {vars(solution)['space_error']:.1e}"
    print(f"{solution.message} in {solution.stats.steps} steps{events}{of_grid}", file=sys.stderr)
    _deliver(solution, args, model)


def _plotted(args: argparse.Namespace, model: Package) -> list[str]:
    grid = model.interface.grid
    known = (*(model.states if grid is None else (*grid.fields, *grid.lumped)), *model.observables)
    names = common.names_in(args.states, known)
    if unknown := [name for name in names if name not in known]:
        raise UsageError(f"--states names {unknown[0]!r}: choose from {readers.listing(known)}")
    if names and args.plot is None:
        raise UsageError("--states chooses what --plot FILE draws: add that, or leave it out")
    if args.phase and (args.plot is None or len(names or model.states[:2]) not in (2, 3)):
        raise UsageError("--phase needs --plot FILE, and two states or three to draw: add that, or leave it out")
    return names


def _deliver(solution: Solution, args: argparse.Namespace, model: Package) -> None:
    grid = model.interface.grid
    if args.output:
        solution.save(args.output)
    if args.plot:
        axes = outputs.new_figure().add_subplot(projection="3d" if args.phase and len(args.states) == 3 else None)
        if grid is not None and (fields := [it for it in args.states or grid.fields if it in grid.fields]):
            axes.figure.set_size_inches(_templates.field_pictures.size_for(grid, len(fields)))
        outputs.save_figure(solution.plot(*args.states, phase=args.phase, ax=axes), args.plot)
    rows = slice(-1, None) if args.output or args.plot else slice(None)
    with outputs.reader_may_leave():
        if grid is None:
            save.write_table(solution, sys.stdout, rows)
        elif not (args.output or args.plot):
            _templates.field_saving.write_table(solution, grid, sys.stdout)
        elif names := [*grid.lumped, *model.observables]:
            header, last = complex_values.in_parts(
                [model.interface.time, *names], [solution.t, *(solution[it] for it in names)]
            )
            save.write_rows(sys.stdout, header, [[it[-1].item() for it in last]])
