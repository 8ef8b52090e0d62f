"""`fhbvm-gen tables`: print or export the coefficients of a method."""

import argparse
import shutil
import warnings

from ..method.arguments import MAX_DIGITS, method_size, whole_number
from ..method.contents import Contents
from ..method.export import checked_path, save
from ..method.mixed_mesh import mixed_mesh
from ..method.printout import printout
from ..method.tables import tables
from . import common, outputs

_FILE_DIGITS, _SCREEN_DIGITS, _DOUBLE_DIGITS = 50, 16, 17
_BINARY = (".npz", ".mat")
EPILOG = """example:
  fhbvm-gen tables --alpha 1/3 -s 5 --digits 100 -o tables.json"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--alpha", required=True, help="the order, taken exactly: 0.7 or 1/3")
    parser.add_argument(
        "--digits",
        type=int,
        metavar="D",
        help=f"significant digits, up to {MAX_DIGITS} (default: {_FILE_DIGITS} in a file, {_SCREEN_DIGITS} on screen)",
    )
    parser.add_argument("--mesh", type=_mesh, metavar="N,n,nu", help="add the memory integrals of this mixed mesh")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write .json, .npz, .mat, .csv, .h or .tex (default: print the tableau)"
    )
    common.add_method_arguments(parser, may_share_engine=False)


def run(args: argparse.Namespace) -> None:
    target = None if args.output is None else checked_path(args.output, with_mesh=args.mesh is not None)
    default = _FILE_DIGITS if target else _SCREEN_DIGITS
    digits = whole_number(default if args.digits is None else args.digits, "digits", MAX_DIGITS)
    if target and target.suffix.lower() in _BINARY:
        if args.digits is not None and digits > _DOUBLE_DIGITS:
            warnings.warn(f"{target.suffix} holds doubles: for {digits} digits, use .json or .csv", stacklevel=1)
        digits = _DOUBLE_DIGITS
    k, s = method_size(args.k, args.s)
    mesh = None if args.mesh is None else mixed_mesh(args.mesh, k, s, digits)

    contents = Contents(tables(args.alpha, k, s, digits=digits), mesh)
    if target:
        save(contents, target)
    else:
        with outputs.reader_may_leave():
            for line in printout(contents, shutil.get_terminal_size((120, 0)).columns):
                print(line)


def _mesh(text: str) -> tuple[int, int, int]:
    try:
        N, n, nu = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a mesh: give three integers, such as 100,1,20") from None
    return N, n, nu
