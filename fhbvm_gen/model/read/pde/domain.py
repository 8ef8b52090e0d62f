"""Check the domain, the method and the number of points."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from ...._templates import UsageError, readers
from ..equations import check_size
from ..scope import mapping

DEFAULT_POINTS = {"spectral": (32, 24, 12), "differences": (129, 65, 17)}  # by the number of coordinates
MOST_SPECTRAL_POINTS = 1025


def read_domain(given: Any) -> dict[sp.Symbol, tuple[float, float]]:
    domain = {}
    for x, ends in mapping(given, "domain", "{x: (0, 1)}").items():
        if not isinstance(x, sp.Symbol):
            raise UsageError(f"the domain names {x!r:.60}: give the coordinate's SymPy symbol")
        if np.shape(ends) != (2,):
            raise UsageError(f"the domain of {x} is {ends!r:.60}: give its two ends, as in (0, 1)")
        if any(getattr(end, "free_symbols", None) for end in ends):
            raise UsageError(
                f"the domain of {x} is {ends}, and a grid needs numbers: to vary a length L, solve on (0, 1) and "
                f"divide each derivative in {x} by L"
            )
        low, high = (readers.number(end, f"an end of the domain of {x}") for end in ends)
        if not high - low > 1e-6 * max(abs(low), abs(high)):
            raise UsageError(
                f"the domain of {x} is ({low}, {high}): give the low end first, and shift a distant origin"
            )
        domain[x] = low, high
    if not 1 <= len(domain) <= 3:
        raise UsageError(f"the domain has {len(domain)} coordinates: give one, two or three, as in {{x: (0, 1)}}")
    return domain


def read_axes(
    domain: Mapping[sp.Symbol, tuple[float, float]],
    periodic: Collection[sp.Symbol],
    points: Any,
    method: Any,
    orders: Sequence[int],
    fields: int,
) -> list[dict[str, Any]]:
    """Return the arguments of each axis. `orders` are those of the highest derivative along each coordinate."""
    if not isinstance(method, str) or method not in DEFAULT_POINTS:
        raise UsageError(f"method is {method!r:.60}: give 'spectral' or 'differences'")
    points = DEFAULT_POINTS[method][len(domain) - 1] if points is None else points
    if isinstance(points, Mapping):
        named = {readers.name_of(key): value for key, value in points.items()}
        points = [named[x.name] for x in domain] if named.keys() == {x.name for x in domain} else ()
    counts = list(points) if np.ndim(points) else [points] * len(domain)
    if len(counts) != len(domain):
        raise UsageError(f"points must be one number, or one for each of {readers.listing(map(str, domain))}")
    counts = [readers.count(it, "points") for it in counts]
    for x, count, order in zip(domain, counts, orders, strict=True):
        if count < (least := order + 4 if method == "spectral" else 2 * order + 7):
            raise UsageError(f"{count} points are too few along {x}: give at least {least}")
        if method == "spectral" and count > MOST_SPECTRAL_POINTS:
            raise UsageError(
                f"a series takes at most {MOST_SPECTRAL_POINTS} points: give fewer, or method='differences'"
            )
    check_size(fields * int(np.prod(counts, dtype=float)))
    return [
        {"name": x.name, "low": low, "high": high, "count": count, "is_periodic": x in periodic}
        for (x, (low, high)), count in zip(domain.items(), counts, strict=True)
    ]
