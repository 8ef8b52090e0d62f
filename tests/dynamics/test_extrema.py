import numpy as np
import pytest
from pytest import approx

from fhbvm_gen.dynamics.diagram import draw
from fhbvm_gen.dynamics.extrema import turning_values


def test_peaks_are_found_between_output_times_and_not_invented_at_a_jump():
    t = np.arange(0, 30, 0.3)
    assert turning_values(np.sin(t)) == approx([1, -1] * 4 + [1], abs=1e-3)
    assert turning_values(np.exp(-t)) == approx([np.exp(-t[-1])])
    sawtooth = turning_values(t % 7)
    assert 0 <= sawtooth.min() < 0.3 and 6.7 < sawtooth.max() <= 7


def test_too_few_output_times_for_the_peaks_are_warned_of():
    with pytest.warns(UserWarning, match="raise --points"):
        draw(np.ones(1), np.sin(np.arange(0, 100, 2))[None, None], np.array([True]), ["b", "y"])


def test_a_plateau_is_one_turn_and_a_shelf_is_none():
    assert turning_values(np.array([0, 1, 1, 2, 5, 5, 5, 5, 2, 0.0])) == approx([5])
