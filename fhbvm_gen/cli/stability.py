"""`fhbvm-gen stability`: report and plot the linear stability of methods."""

import argparse
import math

import numpy as np

from ..method.arguments import DEFAULT_SIZE
from ..method.notation import order_text
from ..method.stability import TOLERANCE, Stability, checked_method
from . import outputs

_PANEL_INCHES = 4.6
EPILOG = """example:
  fhbvm-gen stability --alpha 0.5 -s 1,5,22 --plot out.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--alpha", required=True, help="the order, taken exactly: 0.5 or 1/3")
    parser.add_argument("-k", type=int, help="the number of nodes, the same for every s (default: s)")
    parser.add_argument(
        "-s",
        type=_sizes,
        default=[None],
        metavar="S[,S...]",
        help=f"numbers of basis polynomials (default: {DEFAULT_SIZE}, or k if that is less)",
    )
    parser.add_argument("--eigenvalues", action="store_true", help="also list the Butcher matrix's nonzero eigenvalues")
    parser.add_argument("--plot", metavar="FILE", help="draw each stability region, and |R(inf)| over order and s")


def run(args: argparse.Namespace) -> None:
    requests = [checked_method(args.alpha, args.k, s) for s in args.s]
    outputs.check(picture=args.plot)
    methods = [Stability(*request) for request in requests]
    with outputs.reader_may_leave():
        _print(methods, args.eigenvalues)
    if args.plot:
        _draw(methods, args.plot)


def _print(methods: list[Stability], eigenvalues: bool) -> None:
    alpha = methods[0].alpha
    print(f"Order {order_text(alpha)}. The eigenvalue condition is |arg mu| < alpha pi/2 = {alpha * math.pi / 2:.6g}.")
    print(f"A-stable: |R(q)| <= 1 + {TOLERANCE:g} at every sampled q with |E_alpha(q)| < 1.\n")
    print(f"{'k':>3} {'s':>3} {'R(inf)':>13} {'max |mu|':>12} {'max |arg mu|':>13}  {'condition':9}  A-stable")
    for method in methods:
        print(_row(method), flush=True)
    if eigenvalues:
        for method in methods:
            print(f"\nEigenvalues of FHBVM({method.k},{method.s})")
            print("\n".join(f"{mu.real: .13e} {mu.imag:+.13e}j" for mu in method.eigenvalues))


def _row(method: Stability) -> str:
    radius, angle = np.abs(method.eigenvalues).max(), np.abs(np.angle(method.eigenvalues)).max()
    condition = "holds" if angle < method.alpha * math.pi / 2 else "fails"
    q = method.worst_q
    place = "infinity" if math.isinf(q.real) else f"q = {q:.10g}"
    verdict = "yes" if method.is_a_stable() else f"no: |R| exceeds 1 by {abs(method.R(q)) - 1:.3g} at {place}"
    return f"{method.k:3} {method.s:3} {method.R_inf:13.6g} {radius:12.6g} {angle:13.6g}  {condition:9}  {verdict}"


def _draw(methods: list[Stability], path: str) -> None:
    from matplotlib.figure import Figure

    from ..method.stability_plots import draw_limit_map

    panels = len(methods) + 1
    columns = panels if panels <= 3 else math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(1.1 * _PANEL_INCHES * columns, _PANEL_INCHES * rows), layout="constrained")
    for place, method in enumerate(methods, start=1):
        method.plot(figure.add_subplot(rows, columns, place))
    draw_limit_map(figure.add_subplot(rows, columns, panels))
    outputs.save_figure(figure, path, dpi=130, bbox_inches="tight")


def _sizes(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of sizes: give integers, such as 1,5,22") from None
