"""`fhbvm-gen basins`: find which attractor each point of a grid leads to."""

import argparse

import numpy as np

from .._templates import save
from ..dynamics.basins import Basins, basins
from . import common, grids, measurements, outputs

EPILOG = """Each attractor is printed, with its label and its share of the grid.

example:
  fhbvm-gen basins model.py --t-end 50 --vary x=-2:2:200 --vary y=-2:2:200 --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    common.add_solve_arguments(parser, limits=False)
    grids.add_arguments(parser, required=True)
    parser.add_argument("--escape", type=float, metavar="B", help="stop a member past this size (default: chosen)")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the labels and the attractors as .npz")
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the basins")
    measurements.add_input_arguments(parser)
    common.add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check(archive=args.output, picture=args.plot)
    sweep, options = grids.prepare(args)
    with grids.cluster(args.scheduler) as executor:
        found = basins(
            sweep.package,
            vary=sweep.axes,
            y0=sweep.y0,
            params=sweep.params,
            executor=executor,
            progress=True,
            **options,
        )
    if args.output:
        _save(found, sweep.package.states, args.output)
    if args.plot:
        outputs.save_figure(found.plot(outputs.new_axes()), args.plot)
    with outputs.reader_may_leave():
        print(found)


def _save(found: Basins, states: tuple[str, ...], path: str) -> None:
    grid = np.meshgrid(*found.vary.values(), indexing="ij")
    arrays = {"labels": found.labels, "varied": list(found.vary), "values": np.stack(grid, axis=-1), "states": states}
    arrays |= {"attractors": np.reshape([it.y for it in found.attractors], (-1, len(states)))}
    save.write_archive(path, arrays | {"periods": np.array([it.period for it in found.attractors], int)})
