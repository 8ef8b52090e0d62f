"""The meshes and the two calls of the method's authors: arXiv:2503.17719 (fhbvm2) and arXiv:2403.04916 (fhbvm)."""

import math
from time import perf_counter
from typing import Any

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.values import Array, count, number
from .._engine.run import run
from .._engine.start import start_of
from .._results import Solution, SolveError
from .._results.errors import UsageError
from .arguments import ATOL, RTOL, checked_job
from .parameters import parameter_values

LAST_GRADED_STEP = 1.1  # at most this many uniform steps; the toolkit's method/mixed_mesh.py has the same rule
AGREEMENT = 300 * np.finfo(float).eps  # for each state
MOST_TRIES = 100


def mixed_mesh(T: float, N: int, n: int, nu: int) -> Array:
    """Return the paper's mixed mesh: N equal steps from 0 to T, with a graded start.

    The first n steps are replaced by nu steps that grow geometrically. As in the authors' code, nu <= n means a uniform
    mesh, and otherwise nu is raised until the last graded step is at most 1.1 uniform ones.

    Args:
        T: The final time.
        N: The number of steps of the uniform mesh.
        n: How many of those are replaced, from 1 to N.
        nu: The number of graded steps that replace them.

    Returns:
        The increasing times, from 0 to T.

    Raises:
        ValueError: An argument is out of range.

    Example:
        With n = 1, each graded step is twice as long as the one before:

        >>> model.mixed_mesh(30, 2, 1, 4).tolist()
        [0.0, 1.0, 3.0, 7.0, 15.0, 30.0]
    """
    T, N, n, nu = _final_time(T), count(N, "N"), count(n, "n"), count(nu, "nu")
    if n > N:
        raise UsageError(f"the graded part replaces n = {n} steps of only N = {N}: give n <= N")
    check_fits(3 * (N + nu), "the mesh", "lower N, or leave the steps to solve")
    uniform = np.arange(N + 1, dtype=np.float64) * (T / N)
    uniform[-1] = T
    if nu <= n:
        return uniform
    log_r = math.log1p(1 / (n - 1)) if n > 1 else math.log(2)
    nu = max(nu, math.ceil(math.log(LAST_GRADED_STEP / (LAST_GRADED_STEP - 1)) / log_r))
    if nu * log_r > 400:
        raise UsageError(f"nu = {nu} makes the first step smaller than 1e-170 of the others: lower nu")
    powers = (n / (n - 1) if n > 1 else 2.0) ** np.arange(nu + 1) - 1
    return np.concatenate([powers[:-1] * (uniform[n] / powers[-1]), uniform[n:]])


def fhbvm2(y0: Any, T: float, N: int, n: int, nu: int) -> tuple[Array, Array, float]:
    """Solve on `mixed_mesh(T, N, n, nu)`, as the authors' code of this name does.

    Args:
        y0: The initial values, as in `solve`.
        T, N, n, nu: As in `mixed_mesh`.

    Returns:
        The times, the values as times by states, and the seconds taken.

    Raises:
        SolveError: The solve could not go on.
        ValueError: An argument is out of range, or the model has complex states or derivatives by psi.

    Example:
        For the Brusselator, as in the package's docstring:

        >>> t, y, seconds = model.fhbvm2([1.2, 2.8], 5, 5, 1, 20)
        >>> y[-1].round(6).tolist()
        [0.890463, 3.326604]
    """
    started = perf_counter()
    return _result(_on_mesh(mixed_mesh(T, N, n, nu), y0), started)


def fhbvm(y0: Any, T: float, M: int) -> tuple[Array, Array, float]:
    """Solve on a uniform or graded mesh that is chosen by trial steps, as the authors' code of this name does.

    Args:
        y0: The initial values, as in `solve`.
        T: The final time.
        M: A whole number from 2 on. The last step is about T/M.

    Returns:
        The times, the values as times by states, and the seconds taken.

    Raises:
        SolveError: The solve could not go on.
        ValueError: An argument is out of range, or the model has complex states or derivatives by psi.

    Example:
        For the Brusselator, as in the package's docstring:

        >>> t, y, seconds = model.fhbvm([1.2, 2.8], 5, 5)
        >>> y[-1].round(6).tolist()
        [0.890463, 3.326604]
    """
    started = perf_counter()
    T, M = _final_time(T), count(M, "M")
    if M < 2:
        raise UsageError("M is 1, but the grading needs a last step shorter than T: give M >= 2")
    tries = _tries(y0, T / M)
    if tries == 1 or (tries == 2 and M <= 5):
        mesh = mixed_mesh(T, M if tries == 1 else 4 * M, 1, 1)
    else:
        mesh = _graded_mesh(T, M, 4.0 ** (1 - tries))
    return _result(_on_mesh(mesh, y0), started)


def _tries(y0: Any, h: float) -> int:
    """Divide h by 4 until one step agrees with two, of h/4 and 3h/4. Return the number of lengths tried."""
    for tries in range(1, MOST_TRIES):
        one, two = (_on_mesh(h * np.array(mesh), y0) for mesh in ([0, 1], [0, 0.25, 1]))
        if one.success and two.success:
            error = np.abs(one.y[:, -1] - two.y[:, -1]) / (1 + np.abs(two.y[:, -1]))
            if error.max() <= AGREEMENT * _spec.m:
                return tries
        h /= 4
    return MOST_TRIES


def _graded_mesh(T: float, M: int, shrink: float) -> Array:
    """Return a mesh whose first step is shrink T/M, and whose steps grow by the ratio that makes them sum to T."""
    N = math.ceil(1 - math.log(shrink) / math.log1p((1 - shrink) / (M - 1)))
    check_fits(3 * N, "the mesh", "lower M, or leave the steps to solve")
    low, high = 0.0, math.log(M / shrink) / (N - 1)
    while low < (log_r := (low + high) / 2) < high:
        low, high = (log_r, high) if math.expm1(N * log_r) / math.expm1(log_r) < M / shrink else (low, log_r)
    sums = np.expm1(np.arange(N + 1) * log_r)
    return np.asarray(T * (sums / sums[-1]))


def _final_time(given: Any) -> float:
    T = number(given, "T")
    if T <= 0:
        raise UsageError(f"T is {T}: give a positive final time")
    return T


def _on_mesh(mesh: Array, y0: Any) -> Solution:
    job = checked_job(None, mesh, None, RTOL, ATOL, math.inf, None, None, None)
    params = parameter_values(None)
    return run(job, params, start_of(y0, params), dense=False)


def _result(solution: Solution, started: float) -> tuple[Array, Array, float]:
    if not solution.success:
        raise SolveError(solution.message, solution)
    return solution.t, solution.y.T, perf_counter() - started
