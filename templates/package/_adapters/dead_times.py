"""Warn when a delayed input is taken to have had its first value before its samples, and that value is not 0."""

import numpy as np

from .. import _spec
from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING, TRIFLE
from .._common.values import Array
from .._engine.job import Job
from .._engine.sampling import DELAYED
from .._engine.start import constants_for


def adapt(public: Public) -> Public:
    if _spec.description["is_rest_open"]:
        BEFORE_SOLVING.append(_check_past)
    return public


def _check_past(job: Job, params: Array, _: Array) -> str | None:
    assert job.inputs is not None
    for name, lag in zip(DELAYED, constants_for("dead_times", params).max(axis=0), strict=True):
        t, values = job.inputs.read[name]
        is_assumed = lag > 0 and not (len(t) and t[0] <= job.t0 - lag)
        if is_assumed and (np.abs(values[:, 0]) > TRIFLE * np.abs(values).max(axis=1)).any():
            return (
                f"the delayed input {name} is taken to have had its first value before the start, so it acts at once. "
                "If it was 0 until then, give the System at_rest=True. To keep this result, give at_rest=False"
            )
    return None
