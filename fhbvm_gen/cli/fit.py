"""`fhbvm-gen fit`: fit parameters, orders or initial values to a table of measurements."""

import argparse
import json
import math
import sys

import numpy as np

from ..data.datafile import read_data
from ..fitting.fit import fit
from ..fitting.result import FitResult
from . import common, outputs

EPILOG = """The search starts from the model's values, or from --param and --y0.

example:
  fhbvm-gen fit model.py data.csv --free a,b --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    parser.add_argument("data", metavar="DATA", help="text or .xlsx table: a time column, and columns named for states")
    parser.add_argument(
        "--free",
        required=True,
        action="append",
        metavar="NAME,...",
        help="what to fit: parameters, orders among them, or states for their initial values",
    )
    common.add_value_arguments(parser)
    parser.add_argument(
        "--bound", action="append", default=[], metavar="NAME=LOW:HIGH", help="limit a free name; a side may be empty"
    )
    parser.add_argument(
        "--sigma", action="append", default=[], metavar="STATE=VALUE", help="each observed state's standard deviation"
    )
    parser.add_argument("--absolute-sigma", action="store_true", help="take --sigma as it is, and not only as weights")
    parser.add_argument("--json", action="store_true", help="print JSON, with null for an infinite standard error")
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the data and the fit")
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check(picture=args.plot)
    model = common.load(args)
    params, y0 = common.values(args, model)
    t, data, headings = read_data(args.data, model.states, model.door.time)
    print("columns: " + ", ".join(f"{name} from {heading!r}" for name, heading in headings.items()), file=sys.stderr)
    counts = ", ".join(f"{np.count_nonzero(~np.isnan(column))} of {name}" for name, column in data.items())
    print(f"observations from {model.door.time} = {t.min():g} to {t.max():g}: {counts}", file=sys.stderr)

    names = (*model.params, *model.states)
    free = [name.strip() for word in args.free for name in ([word] if word in names else word.split(","))]
    result = fit(
        model,
        t,
        data,
        [name for name in free if name],
        t0=args.t0,
        params=params,
        y0=y0,
        bounds=dict(map(_bound, args.bound)),
        sigma=common.single_values(args.sigma, "--sigma", model.states) or None,
        absolute_sigma=args.absolute_sigma,
    )
    with outputs.reader_may_leave():
        print(_json(result) if args.json else result)
    if args.plot:
        outputs.save_figure(result.plot(outputs.new_axes()), args.plot)
    if not result.success:
        raise RuntimeError("the fit did not converge; give other starting values with --param and --y0")


def _json(result: FitResult) -> str:
    stderr = {name: error if math.isfinite(error) else None for name, error in result.stderr.items()}
    return json.dumps({"params": result.params, "stderr": stderr, "success": result.success}, indent=2)


def _bound(word: str) -> tuple[str, list[float | None]]:
    name, _, sides = word.rpartition("=")
    if not name or sides.count(":") != 1:
        raise ValueError(f"--bound {word} is not understood: write NAME=LOW:HIGH, as in b=0:5 or b=0:")
    return name.strip(), [common.number(side, "--bound") if side.strip() else None for side in sides.split(":")]
