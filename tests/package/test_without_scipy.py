"""A large model's package says what it lacks."""

import subprocess
import sys

import sympy as sp

from fhbvm_gen import System


def test_a_large_model_asks_for_scipy(built, tmp_path):
    u = sp.symbols("u:1000")
    built(System({x: -x for x in u}, alpha=0.6, name="large"), out=tmp_path)
    script = "import sys; sys.modules['scipy'] = None; import large"
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.stderr.splitlines()[-1].endswith("needs SciPy: pip install scipy")
