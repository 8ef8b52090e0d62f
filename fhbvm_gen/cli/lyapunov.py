"""`fhbvm-gen lyapunov`: print the Lyapunov exponents of a model, or draw them against a parameter."""

import argparse
import json
import sys

import numpy as np

from .._templates import RunError, save
from ..dynamics.lyapunov import Spectrum, lyapunov
from . import common, grids, measurements, outputs

EPILOG = """Below order 1, exponents that would be negative tend to 0, unless --restart cuts the memory off.

example:
  fhbvm-gen lyapunov model.py --t-end 500 --vary alpha=0.8:1:50 --count 1 --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    common.add_solve_arguments(parser, limits=False)
    grids.add_arguments(parser, required=False)
    parser.add_argument("--count", type=common.count, metavar="N", help="how many of the largest (default: all)")
    parser.add_argument("--transient", type=float, metavar="T", help="the time to leave out (default: a tenth)")
    parser.add_argument("--restart", type=float, metavar="H", help="forget the memory at this interval, as papers do")
    parser.add_argument("--json", action="store_true", help="print JSON, with null where a solve failed")
    parser.add_argument("--plot", metavar="FILE", help="draw them against the varied name, or how they settled")
    measurements.add_input_arguments(parser)
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check(picture=args.plot)
    sweep, options = grids.prepare(args)
    options |= {"count": args.count, "transient": args.transient, "restart": args.restart, "progress": bool(args.vary)}
    with grids.cluster(args.scheduler) as executor:
        spectrum = lyapunov(
            sweep.package, y0=sweep.y0, params=sweep.params, vary=sweep.axes, executor=executor, **options
        )
    if args.plot:
        outputs.save_figure(spectrum.plot(outputs.new_axes()), args.plot)
    with outputs.reader_may_leave():
        _print(spectrum, args.json)
    if np.isnan(spectrum.exponents).all():
        raise RunError("every solve failed")


def _print(spectrum: Spectrum, as_json: bool) -> None:
    if as_json:
        exponents = np.where(np.isfinite(spectrum.exponents), spectrum.exponents, np.array(None)).tolist()
        print(json.dumps({"exponents": exponents, "vary": {name: it.tolist() for name, it in spectrum.vary.items()}}))
    else:
        rows = np.column_stack([*spectrum.vary.values(), np.atleast_2d(spectrum.exponents)])
        header = [*spectrum.vary, *(f"exponent {n + 1}" for n in range(spectrum.exponents.shape[-1]))]
        save.write_rows(sys.stdout, header, rows.tolist())
