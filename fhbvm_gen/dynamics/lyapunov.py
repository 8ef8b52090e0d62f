"""`lyapunov`: the rates at which neighbouring solutions part."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._templates import RunError, UsageError, names, progress, readers, status
from ..open_model import definition_of, rebuilt
from ..package import Array, Package
from . import pictures
from .sweep import Sweep, read_axes, read_span

HISTORY_POINTS = 200
MOST_RESTARTS = 10**7
BLURRED = 1e3  # tolerances: a tangent that shrinks to this between two restarts has lost its digits


class Spectrum:
    """The result of `lyapunov`. With `vary`, `exponents` and `history` have a first axis over its values.

    Attributes:
        exponents: The largest, in falling order; NaN for a value of `vary` at which the solve failed.
        t, history: Times after the transient, and the estimates up to each, as exponents by times.
        vary: The varied name with its values, or nothing.

    Example:
        With `spectrum` from the example of `lyapunov`:

        >>> spectrum.history[:, -1].round(6).tolist()
        [-2.0]
    """

    def __init__(self, t: Array, history: Array, sweep: Sweep) -> None:
        order = np.argsort(-history[:, :, -1:], axis=1)
        self.t, self.history = t, np.take_along_axis(history, order, axis=1)[slice(None) if sweep.axes else 0]
        self.exponents: Array = self.history[..., -1].copy()
        self.vary: dict[Any, Array] = names.ByName(sweep.axes)
        self._names = [*sweep.axes] or [sweep.package.interface.time], sweep.package.states

    def plot(self, ax: Any = None) -> Any:
        """Draw the exponents against the varied name, or without one, their estimates against time.

        Args:
            ax: The Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Example:
            With `spectrum` from the example of `lyapunov`:

            >>> spectrum.plot().figure.savefig("exponents.png")
        """
        x, rows = (next(iter(self.vary.values())), self.exponents.T) if self.vary else (self.t, self.history)
        return pictures.exponents(ax or pictures.new_axes(), x, rows, pictures.axis_labels(*self._names)[0])

    def __repr__(self) -> str:
        if self.vary:
            values, count = self.exponents.shape
            return f"<Spectrum of {count} exponents at {values} values of {next(iter(self.vary))}>"
        return f"<Spectrum {readers.listing(f'{value:.4g}' for value in self.exponents)}>"


def lyapunov(
    model: Any,
    t_span: ArrayLike,
    y0: Any = None,
    params: Mapping[Any, float] | None = None,
    count: int | None = None,
    transient: float | None = None,
    restart: float | None = None,
    *,
    vary: Mapping[Any, ArrayLike] | None = None,
    rtol: float = 1e-10,
    atol: Any = 1e-12,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    inputs: Mapping[Any, Any] | None = None,
) -> Spectrum:
    """Compute the Lyapunov exponents, from the variational equation with its full memory.

    Below order 1 nothing decays faster than a power of t, so those that would be negative tend to 0.

    Args:
        model: A `System`, a model file or a built module.
        t_span: T, or (t0, T).
        y0, params: Values in place of the model's.
        count: How many of the largest; by default one for each initial value.
        transient: The time to leave out at the start; by default a tenth of the span.
        restart: Forget the memory at this interval, as the codes of many papers do. The result depends on it.
        vary: One name with its values, as in `bifurcation`.
        rtol, atol, workers, executor, progress, inputs: As in a package's `solve_many`.

    Returns:
        The `Spectrum`.

    Raises:
        ValueError: An argument is not acceptable, or the model has no variational equation, as with delays or resets.
        RuntimeError: The solve did not reach the end. With `vary`, that gives a warning and NaN instead.

    Example:
        The solution of x' = x - x^3 goes to 1, where the slope of the right-hand side is -2:

        >>> import sympy as sp
        >>> from fhbvm_gen import System, lyapunov
        >>> x = sp.Symbol("x")
        >>> spectrum = lyapunov(System({x: x - x**3}, alpha=1, y0=[2]), 100)
        >>> spectrum.exponents.round(6).tolist()
        [-2.0]
    """
    axes, span = read_axes({} if vary is None else vary, (0, 1)), read_span(t_span, transient, 0.1)
    sweep = Sweep.for_study("lyapunov", model, axes, params, y0)
    parts = _with_orders_up_to_one(sweep)
    dimension = min(part.package.interface.tangent_dimension() for _, part in parts)
    count = dimension if count is None else readers.count(count, "count")
    if not 0 < count <= dimension:
        raise UsageError(f"count is {count}, but the model has {dimension} initial values that are free: ask for fewer")
    if restart is not None and executor is not None:
        raise UsageError("restart runs in this process alone: leave executor out")
    options, where = {"rtol": rtol, "atol": atol, "inputs": inputs}, {"workers": workers, "executor": executor}
    found, failures = [], dict[int, str]()
    for members, part in parts:
        # A frame in general position, so that no tangent starts within a slower subspace.
        frame = np.linalg.qr(np.random.default_rng(0).normal(size=(part.package.interface.tangent_dimension(), count)))[
            0
        ]
        if restart is None:
            t, logs, failed = _with_memory(part, span, frame, options | where | {"progress": progress})
        else:
            t, logs, failed = _restarted(part, span, frame, readers.number(restart, "restart"), progress, options)
        found.append(logs)
        failures |= {members[n]: reason for n, reason in failed.items()}
    logs = np.concatenate(found)[np.argsort([member for members, _ in parts for member in members])]
    if failures:
        member, reason = next(iter(failures.items()))
        if not axes:
            raise RunError(f"there are no exponents, since the solve did not reach the end: {reason}")
        ((name, values),) = axes.items()
        news = f"{len(failures)} of {len(values)} members have no exponents; at {name} = {values[member]:g}: {reason}"
        warnings.warn(news, RuntimeWarning, stacklevel=2)
        logs[list(failures)] = np.nan
    return Spectrum(t[1:], (logs[:, :, 1:] - logs[:, :, :1]) / (t[1:] - t[0]), sweep)


def _with_orders_up_to_one(sweep: Sweep) -> list[tuple[list[int], Sweep]]:
    """Return groups of members, each with a sweep of the model rewritten in orders up to 1.

    Members whose orders lie between different integers need different chains of states, and so different groups.
    """
    package, size = sweep.package, math.prod(sweep.shape)
    if package.interface.highest_order(sweep.arguments()["params"]) <= 1 and not package.interface.has_passive_states:
        return [(list(range(size)), sweep)]
    from ..model.transforms.orders import depths_at, with_orders_up_to_one
    from ..model.transforms.pruning import without_passive_states

    model = without_passive_states(definition_of(package)[0])
    groups: dict[tuple[int, ...], tuple[dict[Any, float], list[int]]] = {}
    for member in range(size):
        given = sweep.params_of(member)
        params = {p: float(given.get(p.name, default)) for p, default in model.params.items()}
        groups.setdefault(depths_at(model, params), (params, []))[1].append(member)
    parts = []
    for params, members in groups.values():
        chained = rebuilt(package, partial(_replaced_by, with_orders_up_to_one(model, params)))
        axes = {name: values[members] for name, values in sweep.axes.items()}
        parts.append((members, Sweep.over(chained, axes, sweep.params, sweep.y0)))
    return parts


def _replaced_by(model: Any, _: Any) -> Any:
    return model


Growth = tuple[Array, Array, dict[int, str]]  # times; members by tangents by times of log lengths; the failures


def _with_memory(sweep: Sweep, span: tuple[float, float, float], frame: Array, options: dict[str, Any]) -> Growth:
    t, interface = np.linspace(*span[1:], HISTORY_POINTS + 1), sweep.package.interface
    ensemble, logs = interface.solve_with_tangents(frame, t_span=span[::2], t_eval=t, **sweep.arguments(), **options)
    for member in np.flatnonzero(ensemble.status == status.Status.MOVING_JUMP)[:1].tolist():
        raise UsageError(
            f"there is no variational equation here, and so no Lyapunov exponents: the solve {ensemble.message(member)}"
        )
    return t, logs, {int(n): ensemble.message(int(n)) for n in np.flatnonzero(ensemble.status != 0)}


def _restarted(
    sweep: Sweep, span: tuple[float, float, float], frame: Array, h: float, shown: bool, options: dict[str, Any]
) -> Growth:
    """Return the growth of the tangents, with the memory forgotten every h, as in Danca and Kuznetsov's code."""
    package, (t0, settled, t_end) = sweep.package, span
    if package.internal_states != package.states or len(frame) != len(package.states):
        raise UsageError("restart takes plain systems of orders up to 1, whose states are all that it carries over")
    if not (t_end - t0) / MOST_RESTARTS <= h <= t_end - settled:
        raise UsageError(f"restart is {h:g}: give a positive interval that fits between the transient and the end")
    ends = np.minimum(t0 + h * np.arange(math.floor((t_end - t0) / h + 1e-9) + 1), t_end)
    first = min(int(np.searchsorted(ends, settled - 1e-9 * h)), len(ends) - 2)
    kept = np.unique(np.linspace(first, len(ends) - 1, HISTORY_POINTS + 1).round().astype(int))
    options = {"rtol": options["rtol"], "atol": options["atol"], **package.interface.prepared(options["inputs"])}
    logs, failures = np.zeros((math.prod(sweep.shape), frame.shape[1], len(kept))), {}
    with progress.Bar(len(logs), "restarts", shown) as bar:
        for member in range(len(logs)):
            given = sweep.arguments(slice(member, member + 1))
            y0 = {name: value[:, 0] for name, value in given["y0"].items()}
            params = {name: np.ravel(value)[0] for name, value in given["params"].items()}
            try:
                logs[member] = _one_restarted(package, ends, frame, y0, options | {"params": params})[kept].T
            except RuntimeError as error:
                failures[member] = str(error)
            bar.show(member + 1)
    return ends[kept], logs, failures


def _one_restarted(package: Package, ends: Array, frame: Array, y: Any, options: dict[str, Any]) -> Array:
    lengths = np.ones((len(ends), frame.shape[1]))
    for n, (start, end) in enumerate(zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True), 1):
        solution = package.solve((start, end), y, t_eval=[end], wrt=package.states, **options)
        if not len(solution.t):
            raise RunError(solution.message)
        y, flow = solution.y[:, 0], np.hstack(list(solution.sensitivity.values()))
        frame, triangle = np.linalg.qr(flow @ frame)
        lengths[n] = np.abs(triangle.diagonal())
    if (lengths.min(axis=1) < BLURRED * options["rtol"] * lengths.max(axis=1)).any():
        warnings.warn("the smallest exponents are lost in the tolerance: shorten restart", RuntimeWarning, stacklevel=4)
    return np.asarray(np.log(lengths).cumsum(axis=0))
