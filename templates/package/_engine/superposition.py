"""Solve a linear model with constant coefficients under a long record, by convolution. docs/method/records.md has it.

Every sample would end a step and start a singularity. Here the engine solves only for one pulse of each input, and once
for all the rest. Whatever is not sure to meet the tolerance is left to stepping.
"""

import math
from functools import partial

import numpy as np

from .. import _spec
from .._common.samples import PIECE
from .._common.values import Array
from .._results.convolution import Convolution, Pulse, Scaled, Superposed
from .._results.dense import ANCHOR, Dense
from .._results.errors import RunError
from .job import Job
from .lattice import FEWEST_KNOTS, Pulses, as_pulses, pulse_pieces
from .library import BEST
from .sampling import DEGREE_OF, joined, taken_apart
from .stepping import Monitor, Raw, stepped

FORM: str | None = _spec.description["superposition"]
TIGHTER, TIGHTEST = 1e-4, 1e-14  # the solves' errors add up over all the samples
HEIGHT = 2.0**300  # of a pulse. Beside it, the terms of f that hold no state and no input are lost in rounding.
MOST_VALUES = 2**23  # cells times states times fields
BLOCK = 64  # cells, over which the solution's size is taken for its tolerance


class _Failure(RunError):
    """One of the solves failed."""


def is_long_record(job: Job) -> bool:
    """Tell whether convolution is worth a try. A job that limits or watches the steps is always stepped."""
    is_free = job.mesh is None and job.view is None and job.max_steps >= FEWEST_KNOTS
    is_free &= math.isinf(job.max_step) and math.isinf(job.escape) and math.isinf(job.transient)
    return is_free and FORM is not None and job.samples is not None and job.samples.shape[-1] > PIECE * FEWEST_KNOTS


def superposed(
    job: Job, params: Array, y0: Array, directions: Array | None, monitor: Monitor, dense: bool, variant: int = BEST
) -> Raw | None:
    """Return what `stepped` would, or None if the solve must be stepped."""
    assert job.samples is not None
    inputs = taken_apart(job.samples)
    found = {n: as_pulses(rows, DEGREE_OF[n], job.t0, job.t_end) for n, rows in enumerate(inputs)}
    pulses = {n: it for n, it in found.items() if it is not None}
    cells = sum(len(it.weights) for it in pulses.values())
    if not 0 < cells * _spec.m * (1 if directions is None else 1 + len(directions)) <= MOST_VALUES:
        return None
    solves = _Solves(job, params, directions, monitor, variant)
    rest = solves.tight._replace(samples=joined([pulses[n].rest if n in pulses else it for n, it in enumerate(inputs)]))
    try:
        convolutions = [solves.convolution(n, it) for n, it in pulses.items()]
        if not all(map(partial(_is_accurate, job), convolutions, pulses.values())):
            return None
        path, t = None, job.t_eval
        if t is None:
            early = solves.from_zero(rest, y0, directions, dense)
            lattices = np.concatenate([it.lattice.times for it in convolutions])
            t = np.unique(
                np.concatenate([early.t[early.t < lattices.min()], lattices, [job.t_end]]).clip(max=job.t_end)
            )
            if isinstance(early.dense, Dense):
                path = Superposed(early.dense, [solves.convolution(n, it, dense=True) for n, it in pulses.items()])
        raw = solves.from_zero(rest._replace(t_eval=t), y0, directions)
        rows = raw.rows + sum(convolution(t) for convolution in convolutions if len(t))
    except _Failure:
        return None
    counts = dict(zip(("steps", "rejected", "nfev", "njev", "nlu"), solves.counts.tolist(), strict=True))
    return Raw(
        t,
        rows,
        raw.report._replace(t=job.t_end, floor=max(solves.floor * solves.tight.rtol / job.rtol, 1), **counts),
        path,
        None,
    )


class _Solves:
    """Runs the engine at a tight tolerance, and counts its work."""

    def __init__(self, job: Job, params: Array, directions: Array | None, monitor: Monitor, variant: int) -> None:
        self.tight = job._replace(rtol=max(TIGHTER * job.rtol, TIGHTEST), atol=TIGHTER * job.atol, t_eval=None)
        self.counts, self.floor = np.zeros(5), 1.0
        self._params, self._monitor, self._variant = params, monitor, variant
        self._in_params = None if directions is None else directions * (np.arange(directions.shape[1]) < len(params))

    def __call__(self, job: Job, y0: Array, directions: Array | None, dense: bool = False) -> Raw:
        raw = stepped(job, self._params, y0, directions, self._monitor, dense, self._variant)
        self.counts += raw.report[1:6]
        if raw.report.status < 0:
            raise _Failure
        return raw

    def from_zero(self, job: Job, y0: Array, directions: Array | None, dense: bool = False) -> Raw:
        """Solve in the time since the start, if no term holds the time itself. A large time is rounded coarsely."""
        assert job.samples is not None
        t0 = job.t0 if FORM == "autonomous" and job.t_end <= 2 * job.t0 else 0.0  # each difference is then exact
        samples = joined([rows - [t0, 0, 0, 0, 0] for rows in taken_apart(job.samples)])
        t_eval = None if job.t_eval is None else job.t_eval - t0
        raw = self(
            job._replace(t0=job.t0 - t0, t_end=job.t_end - t0, t_eval=t_eval, samples=samples), y0, directions, dense
        )
        if isinstance(raw.dense, Dense):
            raw.dense.pieces[:, ANCHOR] += t0
        self.floor = max(self.floor, raw.report.floor)
        return raw._replace(t=raw.t + t0)

    def convolution(self, number: int, pulses: Pulses, dense: bool = False) -> Convolution:
        """Return the sum of the responses to one input's pulses: with sensitivities, or as an interpolant."""
        lattice, degree, job = pulses.lattice, DEGREE_OF[number], self.tight
        t0, start = (job.t0, float(lattice.times[0])) if FORM == "timed" else (0.0, lattice.spacing)
        inputs = [np.array([[t0, 0, 0, 0, 0]])] * len(DEGREE_OF)
        shape = pulse_pieces(degree, start + lattice.spacing * np.arange(degree + 2), lattice.spacing)
        inputs[number] = np.vstack([inputs[number], shape * [1, *[HEIGHT] * 4]])
        end, atol = start + lattice.spacing * len(lattice.times), job.atol * (HEIGHT / np.abs(pulses.weights).max())
        job = job._replace(t0=t0, t_end=end, atol=atol / len(lattice.times), samples=joined(inputs))

        def response(t: Array) -> Array:
            order = np.argsort(t, kind="stable")
            directions = None if self._in_params is None else self._in_params.copy()
            rows = self(job._replace(t_eval=t[order]), np.zeros((_spec.l, _spec.m)), directions).rows
            return (rows if (order[1:] > order[:-1]).all() else rows[:, np.argsort(order)]) / HEIGHT

        path = self(job, np.zeros((_spec.l, _spec.m)), None, True).dense if dense else None
        pulse = Pulse(Scaled(path, 1 / HEIGHT) if isinstance(path, Dense) else response, start, degree, 100 * job.rtol)
        return Convolution(lattice, pulses.weights, pulse)


def _is_accurate(job: Job, convolution: Convolution, pulses: Pulses) -> bool:
    """Tell whether the FFT's round-off and the knots' distance from the lattice leave every block within tolerance.

    The FFT spreads the round-off of the largest values over all times. So a solution that grows or fades by many
    decades fails here.
    """
    y = np.nan_to_num(convolution(pulses.lattice.times)[: _spec.m], posinf=0, neginf=0)
    blocks = np.arange(0, y.shape[1] - BLOCK, BLOCK)
    sizes, changes = (np.maximum.reduceat(np.abs(it), blocks, axis=1) for it in (y, np.diff(y)))
    error = np.asarray(convolution.round_off)[: _spec.m, None] + pulses.jitter * changes / 2
    return bool((error <= job.atol[:, None] + job.rtol * sizes).all())
