"""Warnings for the transformed kinds of equation: a jump at the start, and a Gauss rule that is too coarse."""

import warnings

import numpy as np

from . import _spec
from ._arguments import Job
from ._assumptions import BrokenAssumption
from ._native import engine
from ._start import FORMULA_ROWS, LIMITS, constants
from ._values import Array, listing, outside_level

MAY_JUMP: list[int] = _spec.description["may_jump"]
RULES: list[list[int]] = _spec.description["rules"]  # the sizes of each Gauss rule, and of the finer one beside it
HAS_ANY = bool(MAY_JUMP or RULES)
MOST_MEMBERS = 64  # of an ensemble, evenly spread, that are looked at
SLACK, FLOOR = 10, 2e-14  # a rule may be off by this many tolerances, and by this anyway
FASTEST = 100  # the rates that are compared run from 1/span up to this, or to this over the span


def check(job: Job, params: Array, y0: Array) -> None:
    """Both may have a first axis over members."""
    params, y0 = np.atleast_2d(params), y0.reshape(-1, *y0.shape[-2:])
    members = np.unique(np.linspace(0, len(y0) - 1, MOST_MEMBERS).astype(int))
    if MAY_JUMP:
        _check_jumps(job, params[members], y0[members, 0])
    if RULES:
        _check_rules(job, params[members])


def _check_jumps(job: Job, params: Array, y0: Array) -> None:
    residuals = np.empty_like(y0)
    for values, start, out in zip(params, y0, residuals, strict=True):
        engine.evaluate_once(job.t0, start, values, job.samples, out, False)
    jumps = np.abs(residuals) > job.atol + job.rtol * np.abs(y0)
    if names := [_spec.internal_states[i] for i in MAY_JUMP if jumps[:, i].any()]:
        _warn(
            f"{listing(names)} jumps away from y0 at the start: with a derivative of Atangana-Baleanu or "
            "Caputo-Fabrizio, only a right-hand side that is 0 there has a continuous solution. "
            "The result solves the integral form"
        )


def _check_rules(job: Job, params: Array) -> None:
    """The derivative acts on the rate s as the sum of share s^order."""
    pairs = constants(params, len(LIMITS) + len(FORMULA_ROWS), 2 * int(np.sum(RULES))).reshape(len(params), -1, 2)
    span, worst = job.t_end - job.t0, 0.0
    rates = np.geomspace(1 / span, FASTEST * max(1 / span, 1), 24)[:, None, None]
    parts = np.split(pairs[:, :, 1] * rates ** pairs[:, :, 0], np.cumsum(RULES)[:-1], axis=2)
    for own, finer in zip(parts[::2], parts[1::2], strict=True):
        error = np.abs(own.sum(axis=2) - finer.sum(axis=2)) / (np.abs(finer).sum(axis=2) + 1e-300)
        worst = max(worst, float(error.max()))
    if worst > max(SLACK * job.rtol, FLOOR):
        _warn(
            f"the Gauss rule of the distributed order is off by {worst:.0e} on this span, which exceeds the tolerance: "
            "give from_equations a larger order_nodes, split the integral where its weight is rough, or raise rtol"
        )


def _warn(news: str) -> None:
    warnings.warn(news, BrokenAssumption, stacklevel=outside_level())
