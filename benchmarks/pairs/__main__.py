"""Solve a manufactured problem for each feature and each pair of features, and list all that are not right."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from random import Random

from .cases import VERDICTS, Outcome, outcomes
from .features import FEATURES
from .refusals import is_acceptable


def chosen(names: Sequence[str], triples: int | None, seed: int) -> list[tuple[str, ...]]:
    """Return every feature alone and every pair, or else some random triples."""
    if triples is None:
        return [*combinations(names, 1), *combinations(names, 2)]
    every: list[tuple[str, ...]] = list(combinations(names, 3))
    return Random(seed).sample(every, min(triples, len(every)))


def report(found: Sequence[Outcome]) -> None:
    """Print one line for each thing that is not right, with all the routes on which it happens."""
    routes: dict[tuple[str, str], list[str]] = {}
    for it in (it for it in found if it.verdict != "right"):
        unlisted = it.verdict == "refused" and not is_acceptable(it)
        verdict = "refused, and not in the manual" if unlisted else it.verdict
        routes.setdefault((f"{verdict}: {it.case}", " ".join(it.text.split())), []).append(it.route)
    for (head, text), names in routes.items():
        print(f"{head}, {', '.join(names)}: {text}", flush=True)


def run(groups: Sequence[Sequence[str]], seed: int) -> bool:
    """Judge the groups of features, and tell whether all is well."""
    everything: list[Outcome] = []
    for names in groups:
        found = list(outcomes(names, seed))
        report(found)
        everything += found
    counts = Counter(it.verdict for it in everything)
    unlisted = sum(it.verdict == "refused" and not is_acceptable(it) for it in everything)
    worst = max((it.error for it in everything if it.verdict == "right"), default=0)
    print(
        f"seed {seed}, {len(groups)} combinations: {', '.join(f'{counts[name]} {name}' for name in VERDICTS)}. "
        f"Refusals that are not in the manual: {unlisted}. The worst right answer is off by {worst:.2g} tolerances.",
        flush=True,
    )
    return all(map(is_acceptable, everything))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pairs", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first seed (default: 0)")
    parser.add_argument("--seeds", type=int, default=1, metavar="COUNT", help="how many seeds to run (default: 1)")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=list(FEATURES),
        metavar="FEATURE",
        help=f"combine only some of {', '.join(FEATURES)}",
    )
    parser.add_argument("--triples", type=int, metavar="COUNT", help="run this many random triples instead")
    args = parser.parse_args(arguments)
    names = [name for name in FEATURES if name in (args.only or FEATURES)]
    if args.seeds < 1 or (args.triples is not None and (args.triples < 1 or len(names) < 3)):
        parser.error("there is nothing to run: each count must be at least 1, and a triple needs three features")
    well = [run(chosen(names, args.triples, seed), seed) for seed in range(args.seed, args.seed + args.seeds)]
    return int(not all(well))


if __name__ == "__main__":
    sys.exit(main())
