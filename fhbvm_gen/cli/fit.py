"""`fhbvm-gen fit`: fit parameters, orders or initial values to a table of measurements."""

import argparse
import json
import math
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._templates import RunError, UsageError
from ..fitting.complex_fit import free_parts
from ..fitting.fit import fit, fit_many, fit_response
from ..fitting.observations import MEASURES
from ..fitting.result import FitResult
from ..frequency.spectral_model import SpectralModel
from . import common, measurements, outputs
from .experiments import Experiments, experiments_in
from .spectra import spectra_in

EPILOG = """The search starts from the model's values, or from --param and --y0.

example:
  fhbvm-gen fit model.py data.csv --free a,b --plot out.png"""


class _Task(NamedTuple):
    """What the model file, the data file and the flags ask to be fitted."""

    model: Any
    params: dict[str, float]
    y0: Any
    free: list[str]
    each: list[str]
    experiments: Experiments
    headings: dict[str, str]
    axis: str  # the name of the time or the frequency
    observed: tuple[str, ...]


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    parser.add_argument("data", metavar="DATA", help="text or .xlsx table: a time column, and one for each name")
    parser.add_argument(
        "--free",
        required=True,
        action="append",
        metavar="NAME,...",
        help="what to fit: parameters, orders among them, or states for their initial values",
    )
    parser.add_argument(
        "--each", action="append", default=[], metavar="NAME,...", help="what to fit for each experiment of --by"
    )
    group = measurements.add_column_arguments(parser)
    group.add_argument("--omega", metavar="COLUMN", help="fit a spectrum, at these angular frequencies")
    group.add_argument(
        "--frequency", metavar="COLUMN", help="the same, in cycles. Its columns are 'Re NAME' and 'Im NAME'"
    )
    group.add_argument("--by", metavar="COLUMN", help="split the rows into experiments")
    group.add_argument("--between", metavar="A,B", help="keep the observations of this span, ends included")
    common.add_value_arguments(parser)
    parser.add_argument(
        "--bound", action="append", default=[], metavar="NAME=LOW:HIGH", help="limit a free name; a side may be empty"
    )
    parser.add_argument(
        "--sigma", action="append", default=[], metavar="NAME=VALUE", help="each series' standard deviation"
    )
    parser.add_argument("--absolute-sigma", action="store_true", help="take --sigma as it is, and not only as weights")
    parser.add_argument(
        "--residuals", choices=MEASURES, default="absolute", help="relative and log suit data that span decades"
    )
    parser.add_argument("--starts", type=common.count, default=1, metavar="N", help="search from N points")
    parser.add_argument("--json", action="store_true", help="print JSON, with null for an infinite standard error")
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the data and the fit")
    parser.add_argument("--report", metavar="FILE", help="save a figure with confidence bands and residuals too")
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check(picture=args.plot)
    outputs.check(picture=args.report)
    if args.each and not args.by:
        raise UsageError("--each fits a name for each experiment: say which column tells them apart, with --by COLUMN")
    in_time = args.omega is None and args.frequency is None
    task = _in_time(args) if in_time else _of_spectra(args)
    _count(task.experiments, task.axis)
    options = {
        "y0": task.y0,
        "bounds": dict(common.interval(word, "--bound") for word in args.bound),
        "sigma": common.single_values(args.sigma, "--sigma", task.observed) or None,
        "absolute_sigma": args.absolute_sigma,
        "residuals": args.residuals,
        "starts": args.starts,
        **({"t0": 0.0 if isinstance(args.t0, str) else args.t0} if in_time else {}),
    }
    if args.by:
        result = fit_many(task.model, task.experiments, task.free, each=task.each, params=task.params, **options)
    else:
        only, function = task.experiments[None], fit if in_time else fit_response
        result = function(task.model, free=task.free, **only | {"params": task.params | only["params"]}, **options)
    print(repr(result), file=sys.stderr)
    with outputs.reader_may_leave():
        print(_json(result, task.experiments, task.headings) if args.json else result)
    if args.plot:
        outputs.save_figure(result.plot(outputs.new_axes()), args.plot)
    if args.report:
        outputs.save_figure(result._report(outputs.new_figure()), args.report)
    if not result.success:
        raise RunError("the fit did not converge; give other starting values with --param and --y0, or try --starts 20")


def _in_time(args: argparse.Namespace) -> _Task:
    model = common.load(args, common.names_in([*args.free, *args.each]))
    params, y0 = common.values(args, model)
    free, each = (common.names_in(words, (*model.params, *model.states)) for words in (args.free, args.each))
    if model.is_complex:  # a file has a column for each part
        params, y0 = model.real_model.real_params(params), model.real_model.real_y0(y0)
        free, each, model = free_parts(model, free), free_parts(model, each), model.in_parts()
    experiments, headings = experiments_in(args, measurements.Wanted.by(model), params, [*free, *each])
    observed = (*model.states, *model.observables)
    return _Task(model, params, y0, free, each, experiments, headings, model.interface.time, observed)


def _of_spectra(args: argparse.Namespace) -> _Task:
    common.start_of_common_order(args, common.names_in([*args.free, *args.each]))
    model = SpectralModel(system := common.system_of(args))
    params, y0 = common.values_for(args, model.params, model.states)
    free, each = (common.names_in(words, (*model.params, *model.states)) for words in (args.free, args.each))
    experiments, headings = spectra_in(args, model, params, [*free, *each])
    return _Task(system, params, y0, free, each, experiments, headings, "omega", model.outputs)


def _observed(experiments: Experiments) -> dict[str, list[float]]:
    """Return the times at which each name was observed, in all experiments."""
    times: dict[str, list[float]] = {}
    for experiment in experiments.values():
        for name, column in experiment["data"].items():
            axis = experiment["t" if "t" in experiment else "omega"]
            times.setdefault(name if isinstance(name, str) else name[0], []).extend(axis[~np.isnan(column)].tolist())
    return times


def _count(experiments: Experiments, time: str) -> None:
    observed = _observed(experiments)
    times = [t for column in observed.values() for t in column]
    counts = ", ".join(f"{len(column)} of {name}" for name, column in observed.items())
    groups = f", in {len(experiments)} experiments" * (None not in experiments)
    print(f"observations from {time} = {min(times):g} to {max(times):g}: {counts}{groups}", file=sys.stderr)


def _json(result: FitResult, experiments: Experiments, headings: dict[str, str]) -> str:
    def finite(values: Mapping[Any, float]) -> dict[str, float | None]:
        return {name: value if math.isfinite(value) else None for name, value in values.items()}

    fields = {"params": result.params, "stderr": finite(result.stderr), "success": result.success, "each": result.each}
    fields |= {"each_stderr": {name: finite(errors) for name, errors in result.each_stderr.items()}}
    fields |= {"observations": sum(map(len, _observed(experiments).values()))}
    measures = finite({name: getattr(result, name) for name in ("rss", "rmse", "aic", "bic")})
    fields |= {"minima": [{"rss": rss, "params": params} for rss, params in result.minima]}
    return json.dumps({**fields, **measures, "columns": headings}, indent=2)
