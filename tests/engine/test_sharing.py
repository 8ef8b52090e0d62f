"""One module serves many solves and many threads."""

import contextlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import Event, System, delay

t, y, q, rate, power = sp.symbols("t y q rate power")
MANY_SOLVES = """
import os, sys
sys.path.insert(0, sys.argv[1])
import mixed

def resident():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

def solves(count):
    failed = 0
    for n in range(count):
        options = [{}, {"t_eval": [0.5]}, {"max_steps": 2}, {"params": {"power": 0.5}, "y0": [-1]}, {"rtol": -1}][n % 5]
        try:
            mixed.solve(1, **{"rtol": 1e-3, "atol": 1e-3, **options})
        except (mixed.SolveError, ValueError):
            failed += 1
    return failed

solves(5_000)
before = resident()
print(solves(100_000), resident() - before)
"""
LONG_SOLVE = """
import sys
sys.path.insert(0, sys.argv[1])
import mixed

def peak():
    with open("/proc/self/status") as file:
        return next(int(line.split()[1]) * 1024 for line in file if line.startswith("VmHWM"))

mixed.solve(100, t_eval=[100], max_step=0.5)
before = peak()
mixed.solve(2e4, t_eval=[1e4, 2e4], max_step=0.5)
sampled = peak()
mixed.solve(2e4, max_step=0.5)
print(sampled - before, peak() - sampled)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sharing")


@pytest.fixture(scope="module")
def model(built, folder):
    """It uses every store that the engine has: steps, the past, echoes, events and Newton's matrix."""
    equations = {y: -rate * y**power + delay(y, 0.7) / 4}
    parameters = {q: 0.8, rate: 20, power: 1}
    system = System(equations, q, params=parameters, y0=[1], events={"half": Event(y - 0.5)}, name="mixed")
    return built(system, out=folder)


def test_eight_threads_give_the_serial_results(model):
    def solve(n):
        with contextlib.suppress(model.SolveError):
            sol = model.solve(20, params={q: 0.5 + n / 200, rate: 2.0 ** (n % 9)}, max_steps=None if n % 8 else 9)
            return np.concatenate([sol.t, sol.y[0], sol.t_events["half"]]).tolist()

    serial = list(map(solve, range(96)))
    assert serial.count(None) == 12
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(solve, range(96))) == serial


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_hundred_thousand_solves_do_not_grow_the_process(model, folder):
    output = subprocess.run([sys.executable, "-c", MANY_SOLVES, folder], capture_output=True, text=True, check=True)
    failed, growth = map(int, output.stdout.split())
    assert failed == 60_000
    assert growth < 500_000  # the smallest block, lost once in five solves, would be 640,000


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_forty_thousand_steps_with_output_times_do_not_grow_the_process(model, folder):
    output = subprocess.run([sys.executable, "-c", LONG_SOLVE, folder], capture_output=True, text=True, check=True)
    sampled, stored = map(int, output.stdout.split())
    assert sampled < 8 * 40_000  # one double for each step
    assert stored > 100 * 40_000  # the measure does see the engine's memory
