"""Instruments export -Im. Taken for Im, that column may still give a fit, with wrong values."""

from ...package import Array
from ..objective import Objective
from ..search import minimise
from .experiment import Spectrum

CLOSE = 0.1  # imaginary parts that are fitted to within this share of their size have the right sign
FAR_BETTER = 0.5  # of the sum of squares


def caution_of_sign(objective: Objective, x: Array) -> list[str]:
    """Return a warning if the conjugates of the spectra that fit badly would fit far better."""
    pairs = zip(objective.experiments, objective.unknowns.places, strict=True)
    doubtful = [it for it, places in pairs if isinstance(it, Spectrum) and it.imaginary_misfit(x[places]) > CLOSE]
    if not doubtful:
        return []
    experiments = [
        it.conjugate() if isinstance(it, Spectrum) and it in doubtful else it.fork() for it in objective.experiments
    ]
    other = Objective(experiments, objective.unknowns, map)
    best = minimise(other, objective.unknowns.start, over_decades=True)
    if best is None or not other.rss(best) < FAR_BETTER * objective.rss(x):
        return []
    return [
        f"the conjugate of the data fits far better, with rss {other.rss(best):.3g} against {objective.rss(x):.3g}. "
        "The convention here is exp(+i omega t), so a capacitor has a negative Im Z. If the data hold -Im, as many "
        "instruments export, change its sign: with numpy.conj, or on the command line with --scale 'Im NAME=-1'"
    ]
