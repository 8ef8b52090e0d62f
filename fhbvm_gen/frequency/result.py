"""What `response` returns. Stored pickles name this class."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._templates import UsageError, readers
from ..dynamics.symbols import Complex
from ..package import Array
from . import pictures
from .pictures import Trace


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """A frequency response. `found["V"]` is complex and shaped as omega; with several inputs, write `found["V", "i"]`.

    Attributes:
        omega: The angular frequencies.
        outputs, inputs: The names of the states and observables, and those of the inputs.
        equilibrium: The states at which a nonlinear model was linearised. It is None for a linear one.
        space_error: For a partial differential equation, the largest relative error that the grid causes. Then
            `found["u"]` is a field, as the grid by the frequencies.

    Example:
        With `found` from the example of `response`:

        >>> found.outputs, found.inputs, found["y", "u"].shape
        (('y',), ('u',), (1,))
    """

    omega: Array
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    equilibrium: Array | None
    _states: int  # how many of the outputs
    _values: Complex  # outputs by inputs by frequencies
    _turning: Array | None  # with delays: the slope of each phase, by the logarithm of the frequency
    space_error: float | None = None
    _space: Any = None

    @property
    def grid(self) -> dict[str, Array]:
        """The points along each coordinate of a partial differential equation."""
        return {} if self._space is None else {axis.name: axis.points.copy() for axis in self._space.grid.axes}

    def __getitem__(self, key: Any) -> Complex:
        name, *others = key if isinstance(key, tuple) and key else (key,)
        if self._space is not None and (label := readers.name_of(name)) in (grid := self._space.grid).fields:
            first, column = place_of(
                (grid.names[grid.rows_of(label).start], *others) if others else grid.names[grid.rows_of(label).start],
                self.outputs,
                self.inputs,
            )
            return np.reshape(self._values[first : first + grid.points, column], (*grid.shape, *self.omega.shape))
        return np.reshape(self._values[place_of(key, self.outputs, self.inputs)], self.omega.shape)

    def __iter__(self) -> NoReturn:
        raise UsageError("a response cannot be unpacked: take found.omega, and found[name] for each of found.outputs")

    def plot(self, kind: str = "bode", *names: Any, impedance: bool | None = None, ax: Any = None) -> Any:
        """Draw the response at the positive frequencies.

        Args:
            kind: "bode", for the modulus above the unwrapped phase; "nyquist", for the complex plane; or "moduli", for
                the real and the imaginary part on logarithmic axes.
            *names: What to draw, each as a key of this response. By default the observables, or else the states.
            impedance: Draw -Im upward, and the modulus on a logarithmic axis in place of decibels. By default that
                is done if the real part is positive, and the imaginary part mostly negative.
            ax: The Matplotlib axes to draw on; by default those of a new figure. "bode" takes a pair, or splits one.

        Returns:
            The axes; for "bode", those of the modulus.

        Raises:
            ValueError: The kind is unknown, or there are too many names to draw.

        Example:
            With `found` from the example of `response`:

            >>> found.plot("nyquist").figure.savefig("nyquist.png")
        """
        keys = names or [(name, u) for name in self.outputs[self._states :] or self.outputs for u in self.inputs]
        if len(keys) > pictures.MOST_TRACES:
            raise UsageError(
                f"there are {len(keys)} responses to draw: name a few, as in plot({kind!r}, {keys[0][0]!r})"
            )
        if not (self.omega > 0).any():
            raise UsageError("no frequency is positive, so there is nothing to draw: give omega above 0")
        return pictures.drawn(kind, [self._trace(key) for key in keys], impedance, ax)

    def _trace(self, key: Any) -> Trace:
        place, (omega, which) = place_of(key, self.outputs, self.inputs), np.unique(self.omega, return_index=True)
        which, turning = which[omega > 0], None if self._turning is None else self._turning[place]
        label = f"{self.outputs[place[0]]}/{self.inputs[place[1]]}"
        return Trace(label, omega[omega > 0], self._values[place][which], None if turning is None else turning[which])

    def __repr__(self) -> str:
        outputs, inputs = readers.listing(self.outputs), readers.listing(self.inputs)
        return f"<Response of {outputs} to {inputs} at {self.omega.size} frequencies>"


def place_of(key: Any, outputs: tuple[str, ...], inputs: tuple[str, ...]) -> tuple[int, int]:
    """Return the places of an output and an input. With one input, the key may be the output alone."""
    if not isinstance(key, tuple) and len(inputs) > 1:
        raise UsageError(f"the model has several inputs: name one, as in {(readers.name_of(key), inputs[0])!r}")
    if isinstance(key, tuple) and len(key) != 2:
        raise UsageError(f"{key!r} is no key of a response: give an output, or the pair of an output and an input")
    names = list(map(readers.name_of, key if isinstance(key, tuple) else (key, inputs[0])))
    for name, known, what in zip(names, (outputs, inputs), ("state or observable", "input"), strict=True):
        if name not in known:
            raise KeyError(f"unknown {what} {name!r}: choose from {readers.listing(known)}")
    return outputs.index(names[0]), inputs.index(names[1])
