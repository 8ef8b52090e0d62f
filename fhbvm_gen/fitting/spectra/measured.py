"""Check a measured spectrum, and weigh a response against it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._templates import UsageError, complex_values, readers
from ...dynamics.symbols import Complex
from ...frequency.result import place_of
from ...frequency.spectral_model import SpectralModel
from ...package import Array
from ..observations import MEASURES, Series, noise_of

Place = tuple[int, int]  # of an output and an input


@dataclass(frozen=True)
class Measured:
    """The observations of one output's response to one input."""

    key: Any  # the output's name, or with several inputs the pair of names
    place: Place
    values: Complex  # at the frequencies as they were given. A part that is missing is NaN.
    parts: tuple[Series, Series]  # the real and the imaginary one
    kept: tuple[NDArray[np.intp], NDArray[np.intp]]  # where each part's observations stand among `values`

    def conjugate(self) -> "Measured":
        real, imaginary = self.parts
        return replace(self, values=self.values.conj(), parts=(real, replace(imaginary, values=-imaginary.values)))

    def weigh(self, model: Complex) -> tuple[Array, Array]:
        """Return the residuals of each part, with their derivatives. `model` is frequencies by [value, derivatives]."""
        if self.parts[0].measure == "log":
            columns = self._logarithms(model)
            return columns.real[self.kept[0]], columns.imag[self.kept[1]]
        blocks = model.real[self.kept[0]], model.imag[self.kept[1]]
        for block, series in zip(blocks, self.parts, strict=True):
            block[:, 0] -= series.values
        return self.parts[0].weigh(blocks[0]), self.parts[1].weigh(blocks[1])

    def _logarithms(self, model: Complex) -> Complex:
        """Return log(model/data), and its derivatives. Where a part is observed alone, it is that part's logarithm."""

        def of(rows: Any, values: Any) -> Any:
            return np.column_stack([np.log(rows[:, 0] / values), rows[:, 1:] / rows[:, :1]])

        with np.errstate(all="ignore"):
            apart = joined(of(model.real, self.values.real), of(model.imag, self.values.imag))
            return np.asarray(np.where(np.isnan(self.values)[:, None], apart, of(model, self.values)))

    def misfit(self, model: Complex) -> Complex:
        """Return data minus model, in the measure that is fitted."""
        with np.errstate(all="ignore"):
            if self.parts[0].measure == "log":
                return -self._logarithms(model[:, None])[:, 0]
            sizes = _moduli(self.values) if self.parts[0].measure == "relative" else 1
            return joined((self.values.real - model.real) / sizes, (self.values.imag - model.imag) / sizes)


def read_spectra(model: SpectralModel, omega: Array, data: Any, sigma: Any, measure: Any) -> list[Measured]:
    if not isinstance(measure, str) or measure not in MEASURES:
        raise UsageError(f"residuals is {measure!r:.60}: give 'absolute', 'relative' or 'log'")
    if measure != "absolute" and sigma is not None:
        raise UsageError(
            f"{measure} residuals cannot be combined with sigma, since both set the weights: leave one out"
        )
    observed: dict[Place, Array] = {}
    for (place, part), (key, given) in _by_part(model, data, "data").items():
        observed.setdefault(place, np.full((2, len(omega)), np.nan))[part] = _values(model, key, given, len(omega))[
            part
        ]
    sigmas = _by_part(model, sigma, "sigma") if hasattr(sigma, "items") else None
    found = []
    for place, rows in observed.items():
        name, u = model.outputs[place[0]], model.inputs[place[1]]
        values, order = joined(*rows), np.argsort(omega, kind="stable")
        if measure != "absolute" and (is_zero := (_moduli(values) == 0) & ~np.isnan(rows).all(axis=0)).any():
            raise UsageError(
                f"{name} is 0 at omega = {omega[is_zero][0]:g}, and {measure} residuals need observations that are "
                "not: leave that one out, or take absolute residuals"
            )
        kept, parts = [order[~np.isnan(row[order])] for row in rows], []
        for part, (label, own) in enumerate(zip(complex_values.parts_of(name), kept, strict=True)):
            if sigmas is not None and len(own) and (place, part) not in sigmas:
                raise UsageError(f"sigma has no entry for {label}; give one for each observed name")
            given = sigma if sigmas is None else sigmas.get((place, part), (None, None))[1]
            given = (np.real, np.imag)[part](given) if np.iscomplexobj(given) else given
            noise = noise_of(given, label, len(omega), own) if measure == "absolute" else _moduli(values)[own]
            parts.append(Series(label, -1, omega[own], rows[part, own], noise, measure))
        if len(kept[0]) + len(kept[1]):
            key = name if len(model.inputs) == 1 else (name, u)
            found.append(Measured(key, place, values, (parts[0], parts[1]), (kept[0], kept[1])))
    if not found:
        raise UsageError("data holds no observations; map a state or an observable to its complex values")
    return found


def joined(real: Array, imaginary: Array) -> Complex:
    """Return complex numbers in which one part may be NaN by itself."""
    values = real.astype(complex)
    values.imag = imaginary
    return values


def _moduli(values: Complex) -> Array:
    return np.asarray(np.abs(np.nan_to_num(values)))


def _by_part(model: SpectralModel, given: Any, what: str) -> dict[tuple[Place, int], tuple[Any, Any]]:
    """Map each part that a mapping names, 0 for the real one and 1 for the imaginary one, to its key and its value."""
    if not isinstance(given, Mapping) and not hasattr(given, "items"):
        raise UsageError(f"{what} must map names to values, but it is a {type(given).__name__}")
    found = {}
    for key, value in given.items():
        whole, parts = _whole_and_parts(model, key)
        try:
            place = place_of(whole, model.outputs, model.inputs)
        except KeyError as error:
            raise UsageError(f"in {what}: {error.args[0]}") from None
        for part in parts:
            if (place, part) in found:
                raise UsageError(f"{what} gives a part of {model.outputs[place[0]]} twice; keep one")
            found[place, part] = key, value
    return found


def _whole_and_parts(model: SpectralModel, key: Any) -> tuple[Any, tuple[int, ...]]:
    name = readers.name_of(key[0] if isinstance(key, tuple) and key else key)
    whole = name.partition(" ")[2]
    if name in model.outputs or name not in complex_values.parts_of(whole):
        return key, (0, 1)
    return (whole, *key[1:]) if isinstance(key, tuple) else whole, (complex_values.parts_of(whole).index(name),)


def _values(model: SpectralModel, key: Any, given: Any, count: int) -> Array:
    """Return the two parts of some observations. One part by itself stands in both rows."""
    try:
        values: Any = np.atleast_1d(np.ma.filled(np.ma.asarray(given, dtype=complex), np.nan))
    except (TypeError, ValueError):
        raise UsageError(f"data[{key!r}] must hold numbers only") from None
    if values.shape != (count,):
        raise UsageError(
            f"data[{key!r}] has shape {values.shape}, but there are {count} frequencies; give one value for each, and "
            "NaN where it is missing"
        )
    if np.isinf(values).any():
        raise UsageError(f"data[{key!r}] holds an infinite value; write NaN where one is missing")
    is_whole = len(_whole_and_parts(model, key)[1]) == 2
    if is_whole != np.iscomplexobj(np.asarray(given).tolist()):
        remedy = "real, and a spectrum is complex; give Re + 1j*Im, or name the part, as in 'Re V'"
        raise UsageError(
            f"data[{key!r}] is {remedy if is_whole else 'complex, and a part is real; give that part alone'}"
        )
    return np.where(np.isnan(values), np.nan, [values.real, values.imag if is_whole else values.real])
