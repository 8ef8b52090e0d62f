"""`fhbvm-gen solve`: solve a model once, and print, save or plot the result."""

import argparse
import sys
from typing import Any

from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_arguments(parser)
    common.add_solve_arguments(parser)
    common.add_value_arguments(parser)
    parser.add_argument(
        "--points", type=common.count, metavar="N", help="give N equally spaced times (default: the end of each step)"
    )
    parser.add_argument("--estimate-error", action="store_true", help="add the estimated error, from a second solve")
    parser.add_argument("-o", "--output", metavar="FILE", help="write .csv or .npz")
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the states against time")
    parser.add_argument("--phase", action="store_true", help="plot the first two states against each other instead")
    parser.epilog = "The solution is printed as CSV; with -o or --plot, only its last row is."


def run(args: argparse.Namespace) -> None:
    options = common.solve_options(args)
    common.check_outputs(args)
    model = common.load(args)
    if args.phase and (args.plot is None or len(model.states) < 2):
        raise ValueError("--phase needs --plot FILE and a model with two states or more: add that, or leave it out")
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
        if not error.solution.stats.steps or not len(error.solution.t):
            raise
        _deliver(error.solution, model, args)
        raise RuntimeError(f"{error}. The output holds the solution up to that time") from None
    events = "".join(f"; {name} occurred {len(times)} time(s)" for name, times in solution.t_events.items())
    print(f"{solution.message} in {solution.stats.steps} steps{events}", file=sys.stderr)
    _deliver(solution, model, args)


def _deliver(solution: Any, model: Any, args: argparse.Namespace) -> None:
    if args.output:
        solution.save(args.output)
    if args.plot:
        common.save_figure(solution.plot(phase=args.phase, ax=common.new_axes()), args.plot)
    rows = slice(-1, None) if args.output or args.plot else slice(None)
    model._results.save.write_table(solution, sys.stdout, rows)
