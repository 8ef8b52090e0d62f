"""`fhbvm-gen equilibria`: list where a model can rest, and whether it stays there."""

import argparse
import json
import math

from ..dynamics.equilibria import Equilibrium, equilibria
from ..open_model import definition_of
from . import common, outputs

EPILOG = """example:
  fhbvm-gen equilibria model.py --param b=2.5 --box x=0:10"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    common.add_parameter_arguments(parser)
    parser.add_argument(
        "--box", action="append", default=[], metavar="STATE=LOW:HIGH", help="where to look; repeat it for more states"
    )
    common.add_constant_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    definition = definition_of(system := common.system_of(args))[0]
    params = common.single_values(args.param, "--param", [symbol.name for symbol in definition.params])
    inputs = common.constants(args, [symbol.name for symbol, _ in definition.own_inputs])
    box = dict(common.interval(word, "--box") for word in args.box)
    points = equilibria(system, params, box, inputs=inputs)
    with outputs.reader_may_leave():
        if args.json:
            print(json.dumps(list(map(_fields, points)), indent=2))
        else:
            print("\n".join(map(_lines, points)) or "no equilibrium was found")


def _fields(point: Equilibrium) -> dict[str, object]:
    pairs = [[value.real, value.imag] for value in point.eigenvalues.tolist() if math.isfinite(abs(value))]
    return {"y": point.y.tolist(), "stable": point.stable, "critical_order": point.critical_order, "eigenvalues": pairs}


def _lines(point: Equilibrium) -> str:
    values = [f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "") for value in point.eigenvalues[:12]]
    return f"{point}\n  eigenvalues {', '.join(values)}" + ", ..." * (len(point.eigenvalues) > 12)
