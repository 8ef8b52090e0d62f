"""`fhbvm-gen sweep`: solve a model for many values of its parameters or initial values."""

import argparse
import sys
import warnings
from typing import Any

import numpy as np

from .._templates import Ensemble, RunError, UsageError, save, status
from ..dynamics.survey import Survey, sample_times
from ..dynamics.sweep import Sweep
from ..package import Array
from . import common, grids, measurements, outputs

MOST_PANELS = 4
EPILOG = """Without -o and --plot, each member's status and final values are printed as CSV. Repeat --vary for a grid.

example:
  fhbvm-gen sweep model.py --t-end 200 --vary b=2:4:200 --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    grids.add_arguments(parser, required=True)
    common.add_solve_arguments(parser)
    parser.add_argument(
        "--points", type=common.count, metavar="N", help="equally spaced times in .npz (default: enough for the steps)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write every solution as .npz, or the table as .csv")
    parser.add_argument(
        "--plot", metavar="FILE", help="save a bifurcation diagram, or for two names the map of periods"
    )
    measurements.add_input_arguments(parser)
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check(data=args.output, picture=args.plot)
    if args.plot and len(args.vary) > 2:
        raise UsageError("a picture has two axes at most: give fewer --vary, or save the grid with -o")
    sweep, options = grids.prepare(args)
    interface = (sweep.package.for_study("the bifurcation diagram of --plot") if args.plot else sweep.package).interface
    with grids.cluster(args.scheduler) as executor:
        options["executor"] = executor
        is_archive = (args.output or "").lower().endswith(".npz")
        points = (args.points or sweep.enough_points(**options)) if is_archive else 1
        saved = common.output_times(args, sweep.package, points)
        try:
            if args.plot:
                options["t_eval"] = np.union1d(saved, sample_times(args.t0, args.t_end))
                result = interface.solve_with_turns(
                    (args.t0 + args.t_end) / 2, **sweep.arguments(), progress=True, **options
                )
            else:
                result = sweep.solve(t_eval=saved, progress=True, **options)
        except KeyboardInterrupt as interruption:
            # With no member finished, an earlier file is worth more.
            partial = interface.finished_before(interruption)
            if partial is not None and (finished := np.count_nonzero(partial.status != status.Status.INTERRUPTED)):
                print(
                    f"{finished} of {len(partial.y)} members had finished; the rest are written as NaN", file=sys.stderr
                )
                _deliver(partial, sweep, saved, options, args)
            raise
    _deliver(result, sweep, saved, options, args)

    failed = np.flatnonzero(~result.success)
    if len(failed):
        member = ", ".join(f"{name} = {values[failed[0]]:g}" for name, values in sweep.varied.items())
        news = f"{len(failed)} of {len(result.y)} members failed; the first, {member}, {result.message(failed[0])}"
        if not result.success.any():
            raise RunError(news)
        warnings.warn(news, stacklevel=1)


def _deliver(result: Ensemble, sweep: Sweep, saved: Array, options: dict[str, Any], args: argparse.Namespace) -> None:
    if args.output:
        save.sweep(result, sweep.varied, args.output, np.searchsorted(result.t, saved) if args.plot else slice(None))
    if args.plot:
        outputs.save_figure(_picture(Survey(sweep, result, args.t0, options)), args.plot)
    with outputs.reader_may_leave():
        if args.output or args.plot:
            times = f", at {len(saved)} times each" if len(saved) > 1 else ""
            print(f"{np.count_nonzero(result.success)} of {len(result.y)} members solved{times}")
        else:
            save.write_sweep(result, sweep.varied, sys.stdout)


def _picture(survey: Survey) -> Any:
    """Draw the map of periods, or a diagram with a panel for each of the first states. Return the first axes."""
    from ..dynamics.bifurcation import Diagram

    diagram, states = Diagram(survey), survey.sweep.package.states[:MOST_PANELS]
    if len(diagram.vary) == 2:
        return diagram.plot(ax=outputs.new_axes())
    figure = outputs.new_figure()
    figure.set_figheight(2 + 2 * len(states))
    panels = figure.subplots(len(states), sharex=True, squeeze=False)[:, 0]
    for state, axes in zip(states, panels, strict=True):
        diagram.plot(state, minima=True, ax=axes).label_outer()
        axes.get_legend().set_visible(axes is panels[0])
    return panels[0]
