"""`fhbvm-gen response`: print, save or plot a model's frequency response."""

import argparse
import math
import sys
from pathlib import Path
from typing import TextIO

import numpy as np

from .._templates import UsageError, complex_values, files, ram, readers, save
from ..frequency.pictures import KINDS
from ..frequency.response import response
from ..frequency.result import Response
from ..frequency.spectral_model import SpectralModel
from ..package import Array
from . import common, outputs

EPILOG = """The response is printed as CSV, unless -o or --plot is given. The convention is exp(+i omega t).

example:
  fhbvm-gen response model.py --omega 1e-2:1e3:200 --plot bode.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    parser.add_argument(
        "--omega",
        required=True,
        metavar="LOW:HIGH:N",
        help="N angular frequencies, spaced by logarithm; or a list, as in 1,10",
    )
    group = common.add_parameter_arguments(parser)
    common.add_y0_argument(group)
    common.add_constant_argument(group)
    parser.add_argument("-o", "--output", metavar="FILE", help="write .csv")
    parser.add_argument("--plot", metavar="FILE", help="save a picture")
    parser.add_argument("--kind", choices=KINDS, default="bode", help="that of the picture (default: bode)")
    parser.add_argument(
        "--states", action="append", default=[], metavar="NAME,...", help="the states or observables to give"
    )


def run(args: argparse.Namespace) -> None:
    outputs.check(table=args.output, picture=args.plot)
    system = common.system_of(args)
    model = SpectralModel(system)
    names = common.names_in(args.states, model.outputs)
    for name in (name for name in names if name not in model.outputs):
        raise UsageError(f"--states names {name!r}: choose from {readers.listing(model.outputs)}")
    params, y0 = common.values_for(args, model.params, model.states)
    omega = _frequencies(args.omega, len(model.outputs) * len(model.inputs))
    found = response(system, omega, params=params, y0=y0, inputs=common.constants(args, model.inputs))
    keys = [(name, u) for name in names or found.outputs for u in model.inputs]
    if args.output:
        with files.replacing_text(Path(args.output)) as file:
            _write(found, keys, file)
    if args.plot:
        axes = outputs.new_figure().add_subplot()
        outputs.save_figure(found.plot(args.kind, *(keys if names else ()), ax=axes), args.plot)
    if not (args.output or args.plot):
        with outputs.reader_may_leave():
            _write(found, keys, sys.stdout)


def _frequencies(text: str, responses: int) -> Array:
    if ":" not in text:
        return np.array([common.number(word, "--omega") for word in text.split(",")])
    *ends, count = text.split(":")
    limits = [common.number(word, "--omega") for word in ends]
    if (
        len(limits) != 2
        or not all(0 < it < math.inf for it in limits)
        or not count.strip().isdecimal()
        or int(count) < 1
    ):
        raise UsageError(f"--omega {text} is not understood: write LOW:HIGH:N with positive ends, as in 1e-2:1e3:200")
    ram.check_fits(8 * int(count) * responses, "the response", "give fewer frequencies")
    return np.geomspace(limits[0], limits[1], int(count))


def _write(found: Response, keys: list[tuple[str, str]], file: TextIO) -> None:
    headings = {} if found._space is None else found._space.grid.headings()
    labels = [headings.get(name, name) + f"/{u}" * (len(found.inputs) > 1) for name, u in keys]
    header = ["omega", *(part for label in labels for part in complex_values.parts_of(label))]
    columns = [found.omega, *(part for key in keys for part in (found[key].real, found[key].imag))]
    save.write_rows(file, header, (row.tolist() for row in np.column_stack(columns)))
