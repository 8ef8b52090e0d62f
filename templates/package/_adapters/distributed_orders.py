"""Warn when the Gauss rule that stands for a distributed order is too coarse for the span and the tolerance."""

import numpy as np

from .. import _spec
from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING, on_a_few
from .._common.values import Array
from .._engine.job import Job
from .._engine.start import constants_for

RULES: list[list[int]] = _spec.description["rules"]  # the sizes of each Gauss rule, and of the finer one that checks it
SLACK, FLOOR = 10, 2e-14  # a rule may be off by SLACK tolerances, or by FLOOR if that is more
FASTEST = 100  # the rates that are compared run from 1/span up to this, or to this over the span


def adapt(public: Public) -> Public:
    BEFORE_SOLVING.append(on_a_few(_check_rules))
    return public


def _check_rules(job: Job, params: Array, _: Array) -> str | None:
    """Return a warning if a Gauss rule differs from the finer one by more than the tolerance allows.

    The two are compared on exp(s t), which the derivative multiplies by the sum of share s^order.
    """
    pairs = constants_for("distributed_orders", params).reshape(len(params), -1, 2)
    span, worst = job.t_end - job.t0, 0.0
    rates = np.geomspace(1 / span, FASTEST * max(1 / span, 1), 24)[:, None, None]
    parts = np.split(pairs[:, :, 1] * rates ** pairs[:, :, 0], np.cumsum(RULES)[:-1], axis=2)
    for own, finer in zip(parts[::2], parts[1::2], strict=True):
        error = np.abs(own.sum(axis=2) - finer.sum(axis=2)) / (np.abs(finer).sum(axis=2) + 1e-300)
        worst = max(worst, float(error.max()))
    if worst <= max(SLACK * job.rtol, FLOOR):
        return None
    return (
        f"the Gauss rule of the distributed order is off by {worst:.0e} on this span, which exceeds the tolerance: "
        "give from_equations a larger order_nodes, split the integral where its weight is rough, or raise rtol"
    )
