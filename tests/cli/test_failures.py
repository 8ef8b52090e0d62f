"""What the commands do when the disk, the memory, the user or their own code lets them down."""

import os
import resource
import subprocess
import sys

import pytest

from fhbvm_gen.cli import main, solve
from support import EXAMPLES

MODEL = str(EXAMPLES / "brusselator.py")


@pytest.fixture
def limited(tmp_path, built):
    built(MODEL)

    def limited(kind, limit, words, **options):
        return subprocess.run(
            [sys.executable, "-m", "fhbvm_gen", *(MODEL if word == "MODEL" else word for word in words.split())],
            cwd=tmp_path,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(kind, (limit, limit)),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
        )

    return limited


@pytest.mark.parametrize(
    "words",
    [
        "solve MODEL --t-end 100 --points 999 -o out.csv",
        "solve MODEL --t-end 100 --points 999 -o linked.npz",
        "solve MODEL --t-end 100 --plot out.png",
        "sweep MODEL --t-end 1 --vary b=1:2:999 -o out.csv",
        "tables --alpha 0.5 -o out.json",
    ],
)
def test_a_write_that_fails_is_a_failure_and_leaves_the_earlier_file(limited, tmp_path, words):
    target = tmp_path / words.split()[-1]
    target.write_text("earlier")
    if "linked" in words:
        os.link(target, tmp_path / "twin")
    before = set(tmp_path.iterdir())
    done = limited(resource.RLIMIT_FSIZE, 8192, words)
    assert done.returncode == 1 and f"{target.name}: File too large" in done.stderr
    assert target.read_text() == "earlier" and set(tmp_path.iterdir()) == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_a_failure(limited):
    with open("/dev/full", "w") as full:
        done = limited(resource.RLIMIT_CORE, 0, "solve MODEL --t-end 1", stdout=full)
    assert done.returncode == 1 and done.stderr.endswith("error: standard output: No space left on device\n")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere ulimit -v is not enforced")
def test_a_sweep_is_judged_by_the_memory_that_it_needs(limited):
    def sweep(rest):
        return limited(resource.RLIMIT_AS, 2 * 10**9, f"sweep MODEL --t-end 1e-3 --rtol 1e-3 --workers 2 {rest}")

    for refused in (sweep("--vary b=1:2:5e7"), sweep("--vary b=1:2:1e5 -o out.npz")):
        assert refused.returncode == 2 and "what ulimit -v leaves" in refused.stderr
    final = sweep("--vary b=1:2:1e5")
    assert final.returncode == 0 and len(final.stdout.splitlines()) == 10**5 + 1 and "\r" not in final.stderr


@pytest.mark.parametrize("slip", [lambda _: int("x"), lambda _: None + 1, lambda _: {}["key"]])
def test_a_bug_is_not_called_bad_usage(monkeypatch, capsys, slip):
    monkeypatch.setattr(solve, "run", slip)
    assert main(["solve", MODEL, "--t-end", "1"]) == 1
    err = capsys.readouterr().err
    assert "internal error" in err and "test_failures.py" in err and "--traceback" in err and "Traceback" not in err


@pytest.mark.parametrize("place", [0, 4])
def test_traceback_shows_where_an_error_arose_and_keeps_the_status(capsys, place):
    words = ["solve", MODEL, "--t-end", "-1"]
    assert main([*words[:place], "--traceback", *words[place:]]) == 2
    assert "in solve_options" in capsys.readouterr().err


@pytest.mark.parametrize("module", ["argparse", "numpy", "numpy._core._multiarray_umath", "sympy"])
def test_ctrl_c_during_start_up_prints_no_traceback(module):
    script = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)
from fhbvm_gen.cli import main
sys.exit(main())
"""
    words = [sys.executable, "-c", script, "solve", MODEL, "--t-end", "1"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "fhbvm-gen: error: interrupted\n")


@pytest.mark.parametrize("values", ["--y0 1,-2", "--y0 1 -2", "--y0=1,-2", "--y0 x=1 y=-2", "--y [1, -2e0]"])
def test_the_model_may_follow_the_initial_values(capsys, values):
    assert main(["solve", "--t-end", "1", *values.split(), MODEL]) == 0
    assert capsys.readouterr().out.splitlines()[1] == "0.0,1.0,-2.0"


def test_an_abbreviation_keeps_its_meaning_when_flags_are_added(capsys, tmp_path):
    (tmp_path / "data.csv").write_text("t,x\n1,2\n")
    assert main(["fit", MODEL, str(tmp_path / "data.csv"), "--f", "b", "--t", "7", "--b", "b=0:9"]) == 2
    assert "t0 = 7" in capsys.readouterr().err


def test_long_work_on_tables_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("fhbvm_gen.method.tableau.PROGRESS_DELAY", 1e-9)
    assert main(["tables", "--alpha", "0.5", "-s", "4"]) == 0
    assert "computing FHBVM(4,4) 100%\n" in capsys.readouterr().err
