"""One spectrum's weighted residuals, and their derivatives by the unknowns that it has."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from ..._templates import RunError, UsageError, names, readers
from ...dynamics.symbols import Complex
from ...frequency.pictures import Trace
from ...frequency.response import has_delays, response_of
from ...frequency.result import Response
from ...frequency.spectral_model import SpectralModel
from ...package import Array
from ..differences import Room
from ..observations import by_name
from .measured import joined, read_spectra
from .report import SpectrumCurve

SPECTRUM_KEYS = ("omega", "data", "params", "y0", "inputs", "sigma")
CURVE_POINTS = 300


class Spectrum:
    """Stands beside `Experiment`. `x` holds the values of `free`.

    A delay turns the phase many times, which gives false minima. Then a window holds the low frequencies, as it holds
    the early times of a record. Otherwise every window holds the whole spectrum.
    """

    accuracy, count_at_start, obstacle = 1e-10, 0, None

    def __init__(self, model: SpectralModel, given: Mapping[str, Any], free: tuple[str, ...], measure: str) -> None:
        self.model, self.free, self._omega = model, free, np.atleast_1d(readers.numbers(given["omega"], "omega"))
        if self._omega.ndim != 1 or not (np.isfinite(self._omega) & (self._omega > 0)).all():
            raise UsageError("omega must be a one-dimensional array of positive frequencies; leave out any other rows")
        self.measured = read_spectra(model, self._omega, given["data"], given["sigma"], measure)
        self.params = by_name({} if given["params"] is None else given["params"], "params")
        self._y0, self._levels, self._start = (
            given["y0"],
            model.levels(given["inputs"]),
            model.parameter_values(self.params),
        )
        self.given_y0 = np.full((1, len(model.states)), np.nan)  # a spectrum says nothing of initial values
        self.start_y0 = np.zeros_like(self.given_y0)
        self._columns = [n for n, name in enumerate(free) if name in model.params]
        self._wrt = tuple(list(model.params).index(free[n]) for n in self._columns)
        parts = [part for it in self.measured for part in it.parts]
        self.size = float(np.linalg.norm(np.concatenate([it.weigh(it.values[:, None]) for it in parts])))
        self._shares = np.concatenate([it.t for it in parts]) / self._omega.max() * has_delays(model)  # of each row
        self.shares = np.unique(self._shares[self._shares > 0])
        self.failure: Exception = RunError("the response is not finite")
        self._last: tuple[bytes, Array | None] = b"", None

    def fork(self) -> "Spectrum":
        return copy(self)

    def conjugate(self) -> "Spectrum":
        """Return the same experiment with the other sign of each imaginary part."""
        other = copy(self)
        other.measured, other._last = [it.conjugate() for it in self.measured], (b"", None)
        return other

    def count(self, share: float) -> int:
        return int(np.count_nonzero(self._shares <= share))

    def columns(self, x: Array, share: float) -> Array | None:
        """Return the residuals beside their derivatives, or None if there is no finite response."""
        if self._last[0] != x.tobytes():
            self._last = x.tobytes(), self._weighed(x)
        return None if self._last[1] is None else self._last[1][self._shares <= share]

    def jacobian(self, x: Array, share: float, room: Room) -> Array:
        columns = self.columns(x, share)
        assert columns is not None
        return columns[:, 1:]

    def imaginary_misfit(self, x: Array) -> float:
        """Return the size of the imaginary parts' residuals, against that of their observations."""
        values = self._values(x, ())
        misfits = np.concatenate([it.weigh(values.T[:, it.place[1], it.place[0]])[1] for it in self.measured])
        sizes = np.concatenate([it.parts[1].weigh(it.parts[1].values[:, None]) for it in self.measured])
        return float(np.linalg.norm(misfits) / np.linalg.norm(sizes)) if sizes.any() else 0.0

    def explain_failure(self, x: Array) -> None:
        if self.columns(x, 1) is None:
            raise self.failure

    def check_assumptions(self, x: Array) -> None:
        """Warn if the fitted model is unstable, or its response is not accurate."""
        response_of(self.model, self._omega, self._all_params(x), self._levels, self._y0)

    def outcome(self, x: Array) -> tuple[Response, Any, list[SpectrumCurve]]:
        """Return the response at x, the residuals by name, and what the pictures need."""
        fine = np.union1d(np.geomspace(self._omega.min(), self._omega.max(), CURVE_POINTS), self._omega)
        found, smooth = (
            response_of(self.model, it, self._all_params(x), self._levels, self._y0, warns=False)
            for it in (self._omega, fine)
        )
        order, residuals, curves = np.argsort(self._omega, kind="stable"), {}, []
        for it in self.measured:
            fitted, model = smooth._trace(it.key), found[it.key]
            residuals[it.key] = joined(it.values.real - model.real, it.values.imag - model.imag)
            data = Trace(fitted.label, self._omega[order], it.values[order])
            curves.append(SpectrumCurve(None, data, fitted, it.misfit(model)[order], it.parts[0].measure))
        return found, names.ByName(residuals) if len(self.model.inputs) == 1 else residuals, curves

    def _all_params(self, x: Array) -> Array:
        values = self._start.copy()
        values[list(self._wrt)] = x[self._columns]
        return values

    def _values(self, x: Array, wrt: tuple[int, ...]) -> Complex:
        return self.model.values(self._omega, self._all_params(x), self._levels, self._y0, wrt)

    def _weighed(self, x: Array) -> Array | None:
        try:
            values = self._values(x, self._wrt)
        except (UsageError, RunError) as error:
            self.failure = error
            return None
        with np.errstate(all="ignore"):
            own = np.vstack(
                [block for it in self.measured for block in it.weigh(values.T[:, it.place[1], it.place[0]])]
            )
        if not np.abs(own).max() < 1e100 * (self.size or 1):
            self.failure = UsageError(
                "the response is not finite, or out of all proportion to the data; start from other values"
            )
            return None
        columns = np.zeros((len(own), 1 + len(x)))
        columns[:, [0, *(1 + n for n in self._columns)]] = own
        return columns
