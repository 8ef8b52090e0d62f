"""Everyday problems at six tolerances: the solves that are wrong, fail or crawl

Each file in problems/ is a family of equations, with members and their reference values. Those come from closed forms,
or from a separate Radau IIA code with five stages, at a tight tolerance and with short steps. On its own,
`python -m benchmarks.sweep` lists every solve that falls short, and takes chosen files.
"""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from fhbvm_gen import System, build
from tests.support import in_tolerances

from .measure import Row

FAMILIES = sorted(Path(__file__).with_name("problems").glob("*.json"))
WRONG = 100  # tolerances
MOST_STEPS = 5000
COPIES = 12  # enough to send every family through the linear algebra of large models


@dataclass
class Tally:
    errors: list[float] = field(default_factory=list)  # in tolerances, of the solves that ended
    faults: list[str] = field(default_factory=list)
    seconds: float = 0
    solves: int = 0

    def __str__(self) -> str:
        worst = max(self.errors, default=np.nan)
        return f"{self.solves} solves in {1e3 * self.seconds:.0f} ms, the worst off by {worst:.2g} tolerances"


def rows() -> Iterator[Row]:
    for copies in (1, COPIES):
        total = _summed([sweep(path, copies) for path in FAMILIES])
        yield Row(f"wrong, failed or slow, with {copies} of each in a model", len(total.faults), "", 0, str(total))


def sweep(path: Path, copies: int, s: int | None = None, specialise: bool | None = None) -> Tally:
    family, tally = json.loads(path.read_text(encoding="utf-8")), Tally()
    model = build(_system(family, copies), s=s, specialise=specialise)
    for member in family["members"]:
        y0, exact, times = np.tile(member["y0"], copies), np.tile(member["y"], (copies, 1)), member["t"]
        for rtol, atol in (family["tolerances"][n] for n in member["tolerances"]):
            options = {"params": member["params"], "rtol": rtol, "atol": atol}
            started, fault = time.process_time(), None
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    y = model.solve(times[-1], y0, t_eval=times, max_steps=MOST_STEPS, **options).y
                tally.errors.append(in_tolerances(y, exact, rtol, atol))
                fault = None if tally.errors[-1] <= WRONG else f"off by {tally.errors[-1]:.3g} tolerances"
            except model.SolveError as error:
                fault = str(error)
            tally.seconds += time.process_time() - started
            tally.solves += 1
            if fault:
                tally.faults.append(f"{options} from {member['y0']} to {times[-1]}: {fault}")
    return tally


def _system(family: dict[str, Any], copies: int) -> System:
    """Return uncoupled copies of a family. The order is the parameter q, built at 0.8 or at the family's `order`."""
    defaults = {**family["members"][0]["params"], "q": family.get("order", 0.8)}
    common = {name: sp.Symbol(name) for name in ["t", *defaults]}
    equations: dict[sp.Symbol, sp.Expr] = {}
    for n in range(copies):
        names = common | {name: sp.Symbol(f"{name}_{n}") for name in family["equations"]}
        equations |= {names[name]: sp.sympify(text, locals=names) for name, text in family["equations"].items()}
    return System(equations, common["q"], params=defaults)


def _summed(tallies: Sequence[Tally]) -> Tally:
    errors, faults = [x for t in tallies for x in t.errors], [x for t in tallies for x in t.faults]
    return Tally(errors, faults, sum(t.seconds for t in tallies), sum(t.solves for t in tallies))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, default=FAMILIES)
    parser.add_argument("--copies", type=int, default=1, help="solve this many copies of each problem as one model")
    parser.add_argument("-s", type=int, help="build FHBVM(s,s)")
    parser.add_argument("--specialise", action="store_true", default=None, help="do not take the shared engine")
    args = parser.parse_args()
    tallies = []
    for path in args.files:
        tallies.append(sweep(path, args.copies, args.s, args.specialise))
        print(f"{path.stem}: {tallies[-1]}", *tallies[-1].faults, sep="\n  ", flush=True)
    total = _summed(tallies)
    print(f"all: {total}; {len(total.faults)} fall short")
    return int(bool(total.faults))


if __name__ == "__main__":
    sys.exit(main())
