"""Derivatives by differences of solves, for unknowns that have no sensitivities."""

from collections.abc import Callable

import numpy as np

from ..package import Array

FIRST_STEP = 2e-5  # of an unknown's size; balances the error of central differences against that of the solves
MOST_BEND = 2e-3  # a second difference against the first, beyond which the step is too long
MOST_TRIES = 8

Function = Callable[[Array], Array | None]  # None where the solve fails
Room = tuple[Array, Array, Array]  # for each unknown: its size, and its lower and upper bound


def slopes(function: Function, x: Array, room: Room, centre: Array, noise: float) -> Array:
    """Return the derivatives of a function by each unknown.

    They replace the last axis of its values, which has length 1. `noise` is the norm of the values' errors.
    """
    columns = [_slope(function, x, index, *own, centre, noise) for index, own in enumerate(zip(*room, strict=True))]
    return np.concatenate(columns, axis=-1)


def _slope(
    function: Function, x: Array, index: int, size: float, lower: float, upper: float, centre: Array, noise: float
) -> Array:
    """Return a central difference by one unknown, or a one-sided one beside a bound or a failure.

    An unknown's size says little of how fast the values change with it: a time may be a year such as 2020. So the step
    is shortened until the values lie on a line.
    """

    def beside(offset: float) -> tuple[float, Array]:
        moved = x.copy()
        moved[index] = np.clip(x[index] + offset, lower, upper)
        values = None if moved[index] == x[index] else function(moved)
        return (0.0, centre) if values is None else (moved[index] - x[index], values)

    step, shortest = FIRST_STEP * size, 4 * float(np.spacing(abs(x[index])))
    for _ in range(MOST_TRIES):
        (left, below), (right, above) = beside(-step), beside(step)
        middle, between = (0.0, centre) if left and right else beside((left + right) / 2)
        change = float(np.linalg.norm(above - below))
        line = below + (above - below) * ((middle - left) / ((right - left) or 1))
        bend = 2 * float(np.linalg.norm(between - line)) if left < middle < right else 0.0
        if step <= shortest or (left < right and (bend <= MOST_BEND * change + 100 * noise)):
            break
        shrinking = MOST_BEND * change / bend / 4 if bend else 0.0
        clear_of_noise = 50 * noise / change if change else 0.0  # at a kink, no step is short enough for a line
        step = max(step * float(np.clip(max(shrinking, clear_of_noise), 1e-3, 0.25)), shortest)
    return (above - below) / ((right - left) or 1) * (change > noise)  # a smaller change is no sign that it matters
