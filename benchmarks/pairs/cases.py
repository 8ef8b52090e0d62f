"""A case is some features, each on one of two states. It is built, and then judged on every route."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import partial
from itertools import product
from random import Random
from typing import Any

from fhbvm_gen import build

from .draft import Contradiction, Draft
from .features import FEATURES
from .problem import Problem
from .routes import ROUTES, WRONG, Route

VERDICTS = ("right", "refused", "wrong", "failed")


@dataclass(frozen=True)
class Case:
    on_x: tuple[str, ...]
    on_y: tuple[str, ...] = ()
    seed: int = 0

    def __str__(self) -> str:
        names = " ".join(self.on_x) + (f" on x, {' '.join(self.on_y)} on y" if self.on_y else "")
        return f"{names} (seed {self.seed})"

    def problem(self) -> Problem:
        """Manufacture the problem. Its numbers depend on this case alone, and not on what else is run."""
        draft = Draft(Random(str(self)), one_order=not self.on_y)
        for name, feature in FEATURES.items():
            if name in self.on_x + self.on_y:
                feature.change(draft, draft.x if name in self.on_x else draft.y)
        draft.finish()
        return Problem(draft)


@dataclass(frozen=True)
class Outcome:
    case: Case
    route: str  # or "build", where there is no model to solve
    verdict: str
    text: str = ""
    error: float = 0  # in tolerances

    def __str__(self) -> str:
        return f"{self.verdict}: {self.case}, {self.route}: {self.text}"


def placements(names: Sequence[str], seed: int) -> Iterator[Case]:
    """Yield the case with all features on one state, and then each way to share them between the two."""
    ordered = sorted(names, key=list(FEATURES).index)
    for moves in product((False, True), repeat=len(ordered) - 1):
        on_y = tuple(name for name, moved in zip(ordered[1:], moves, strict=True) if moved)
        yield Case(tuple(name for name in ordered if name not in on_y), on_y, seed)


def outcomes(names: Sequence[str], seed: int) -> Iterator[Outcome]:
    """Judge the features on one state. While that is refused or contradictory, share them between the two."""
    for case in placements(names, seed):
        try:
            found = judged(case, case.problem())
        except Contradiction:
            continue
        yield from found
        if (found[0].route, found[0].verdict) != ("build", "refused"):
            return


def judged(case: Case, problem: Problem, routes: Sequence[str] = tuple(ROUTES)) -> list[Outcome]:
    """Return an outcome for each route, or the one outcome of a build that went wrong."""
    models = []

    def built() -> tuple[float, str]:
        with redirect_stderr(io.StringIO()):  # a build reports its progress there
            models.append(build(problem.system()))
        return 0, ""

    first = _outcome(case, "build", built)
    if first.verdict != "right":
        return [first]
    return [_outcome(case, name, partial(_worst, ROUTES[name], models[0], problem)) for name in routes]


def _worst(route: Route, model: Any, problem: Problem) -> tuple[float, str]:
    return max((comparison.error, comparison.what) for comparison in route(model, problem))


def _outcome(case: Case, route: str, attempt: Callable[[], tuple[float, str]]) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            error, what = attempt()
        except (ValueError, TypeError) as refusal:
            return Outcome(case, route, "refused", str(refusal))
        except Exception as failure:
            return Outcome(case, route, "failed", f"{type(failure).__name__}: {failure}")
    said = "".join(f"; it warns: {warning.message}" for warning in caught[:1])
    if not error <= WRONG:
        return Outcome(case, route, "wrong", f"{what} is off by {error:.3g} tolerances{said}", error)
    return Outcome(case, route, "failed" if caught else "right", f"off by {error:.2g} tolerances{said}", error)
