"""Instruments export -Im. Taken for Im, that column may still give a fit, with wrong values."""

import math

from ...package import Array
from ..objective import Objective
from ..search import minimise
from .experiment import Spectrum

CLOSE = 0.1  # imaginary parts that are fitted to within this share of their size have the right sign
MOST_ALONE = 8  # doubtful spectra, up to which each is also tried by itself
FAR_BETTER = 0.5  # of the sum of squares


def caution_of_sign(objective: Objective, x: Array) -> list[str]:
    """Return a warning if the conjugates of the spectra that fit badly would fit far better."""
    pairs = zip(objective.experiments, objective.unknowns.places, strict=True)
    doubtful = [it for it, places in pairs if isinstance(it, Spectrum) and it.imaginary_misfit(x[places]) > CLOSE]
    choices = [doubtful] * bool(doubtful) + [[it] for it in doubtful if 1 < len(doubtful) <= MOST_ALONE]
    least = min((_rss_with_conjugates(objective, chosen) for chosen in choices), default=math.inf)
    if not least < FAR_BETTER * objective.rss(x):
        return []
    which = "the data" if len(objective.experiments) == 1 else "some of the data"
    return [
        f"the conjugate of {which} fits far better, with rss {least:.3g} against {objective.rss(x):.3g}. "
        "The convention here is exp(+i omega t), so a capacitor has a negative Im Z. If the data hold -Im, as many "
        "instruments export, change its sign: with numpy.conj, or on the command line with --scale 'Im NAME=-1'"
    ]


def _rss_with_conjugates(objective: Objective, chosen: list[Spectrum]) -> float:
    changed = [
        it.conjugate() if isinstance(it, Spectrum) and it in chosen else it.fork() for it in objective.experiments
    ]
    other = Objective(changed, objective.unknowns, map)
    best = minimise(other, objective.unknowns.start, over_decades=True)
    return math.inf if best is None else other.rss(best)
