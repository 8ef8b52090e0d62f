"""`fhbvm-gen build`: model files as people name, save and break them, and the import line that it prints."""

import subprocess
import sys
from pathlib import Path

import pytest

from fhbvm_gen.cli import main
from support import EXAMPLES

SOURCE = (EXAMPLES / "brusselator.py").read_text(encoding="utf-8")
SMALL = "import sympy as sp\nfrom fhbvm_gen import System\nx, y = sp.symbols('x y')\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Write a model file and build it, in an empty folder. Gives the status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(content, *options, file="model.py", pick=""):
        Path(file).parent.mkdir(exist_ok=True, parents=True)
        Path(file).write_bytes(content.encode() if isinstance(content, str) else content)
        return main(["build", file + pick, *options]), *capsys.readouterr()

    return run


def rhs_after(line, name):
    """What a new Python gets from the package at (1, 2), where the Brusselator gives [-1, 1]."""
    script = f"{line}\nprint({name}.rhs(0, [1, 2]).tolist())"
    return subprocess.check_output([sys.executable, "-c", script], text=True).strip()


@pytest.mark.parametrize(
    ("file", "name"),
    [("my-model.py", "my_model"), ("2d model.py", "model_2d_model"), ("class.py", "class_"), ("é ü/µ.v2.py", "μ_v2")],
)
def test_any_file_name_gives_an_importable_package(run, file, name):
    status, out, _ = run(SOURCE, file=file)
    assert (status, out) == (0, f"from generated import {name}\n")
    assert rhs_after(out, name) == "[-1.0, 1.0]"


@pytest.mark.parametrize(
    ("folder", "file", "start"),
    [
        (".", "model.py", "import model"),
        ("a/b", "model.py", "from a.b import model"),
        ("résultats d'hier", "model.py", "import sys; sys.path"),
        ("json", "model.py", "import sys; sys.path"),
        ("numpy", "model.py", "import sys; sys.path"),
        ("model", "model.py", "import sys; sys.path"),
        ("my out", "in/random.py", "import sys, importlib"),
    ],
)
def test_the_printed_line_works_for_any_output_folder(run, folder, file, start):
    _, out, _ = run(SOURCE, "-o", folder, file=file)
    assert out.startswith(start)
    assert rhs_after(out, Path(file).stem) == "[-1.0, 1.0]"


@pytest.mark.parametrize(
    "content",
    [
        SOURCE.encode("utf-8-sig"),
        SOURCE.replace("\n", "\r\n").encode("utf-8-sig"),
        SOURCE.encode("utf-16"),
        f"# coding: latin-1\n# é\n{SOURCE}".encode("latin-1"),
        f"{SOURCE}\nif __name__ == '__main__':\n    raise SystemExit('a script')",
        f"{SOURCE}\nalias = system",
        f"import dataclasses\n@dataclasses.dataclass\nclass Rates:\n    a: 'float'\n{SOURCE}",
    ],
    ids=["bom", "crlf", "utf-16", "latin-1", "script", "alias", "dataclass"],
)
def test_a_model_file_is_read_however_it_was_saved(run, content):
    status, out, _ = run(content)
    assert status == 0
    assert rhs_after(out, "model") == "[-1.0, 1.0]"


def test_what_a_model_file_prints_goes_to_standard_error(run):
    _, out, err = run(f"print('hello')\n{SOURCE}")
    assert out == "from generated import model\n"
    assert "hello" in err


@pytest.mark.parametrize("place", ["rates.py", "shared/rates.py"])
def test_a_neighbour_is_imported_afresh_for_each_build(run, place):
    line = "from shared import rates" if "/" in place else "import rates"
    Path("in/shared").mkdir(parents=True)
    for rate in (3, 4):
        Path("in", place).write_text(f"rate = {rate}")
        _, out, _ = run(f"{SMALL}{line}\nsystem = System({{x: rates.rate * y, y: x}}, 0.7)", file="in/model.py")
        assert rhs_after(out, "model") == f"[{2.0 * rate}, 1.0]"


def test_one_of_several_systems_is_picked_by_name(run):
    both = f"{SOURCE}\nother = System({{x: y, y: x}}, 0.7)"
    assert "pick one, as in model.py:other" in run(both)[2]
    assert "choose from system, other" in run(both, pick=":third")[2]
    assert rhs_after(run(both, pick=":other")[1], "model_other") == "[2.0, 1.0]"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rate = missing", "model.py, line 4: NameError: name 'missing' is not defined\n    rate = missing"),
        ("system = System({x: -x}, 0.5", "model.py, line 4: SyntaxError"),
        ("system = System({x: y}, 0.5)", "model.py, line 4: ValueError: the equation for x uses the undeclared"),
        ("import parts.broken", "parts/broken.py, line 2: ZeroDivisionError"),
        ("import absent", "model.py, line 4: ModuleNotFoundError"),
        ("raise SystemExit", "line 4: SystemExit: the file exits"),
        ("name = 'é'", "save the file as UTF-8"),
        ("rate = x ^ 2", "write a power with **"),
        ("import numpy; numpy.sin(x)", "such as sympy.sin"),
        ("import math; math.sin(x)", "such as sympy.sin"),
        ("rate = max(x, 0)", "Piecewise, Min or Max"),
        ("", "defines no System"),
    ],
)
def test_an_error_in_a_model_file_shows_its_own_line(run, line, message):
    Path("parts").mkdir()
    Path("parts/broken.py").write_text("\n1 / 0")
    status, out, err = run((SMALL + line).encode("latin-1"))
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err and "fhbvm_gen/" not in err
    assert not Path("generated").exists()


def test_spaces_copied_from_a_web_page_are_named(run):
    assert "replace the no-break spaces" in run(SOURCE.replace("    ", "\xa0" * 4))[2]


def test_a_missing_file_and_a_bad_method_are_bad_usage(run, capsys):
    assert main(["build", "absent.py"]) == 2
    assert "absent.py does not exist" in capsys.readouterr().err
    status, _, err = run(SOURCE, "-k", "3", "-s", "5")
    assert status == 2 and "k >= s" in err


@pytest.mark.parametrize("own", ["generated/model/__init__.py", "generated/model/model.json", "generated/model"])
def test_what_the_build_did_not_make_is_left_alone(run, own):
    Path(own).parent.mkdir(parents=True)
    Path(own).write_text("{}")
    status, _, err = run(SOURCE)
    assert status == 1 and "not made by fhbvm-gen" in err
    assert [(file, file.read_text()) for file in Path("generated").rglob("*") if file.is_file()] == [(Path(own), "{}")]


def test_a_rebuild_replaces_the_model_and_keeps_the_users_files(run):
    run(SOURCE)
    Path("generated/model/notes.txt").write_text("mine")
    _, out, _ = run(SOURCE.replace("y: b * x", "y: 2 * b * x"))
    assert rhs_after(out, "model") == "[-1.0, 4.0]"
    assert Path("generated/model/notes.txt").read_text() == "mine"
    assert len(list(Path("generated/model").glob("*.so"))) == 1


def test_an_output_folder_that_cannot_be_made_fails_the_build(run):
    status, _, err = run(SOURCE, "-o", "model.py/out")
    assert status == 1 and "choose another output folder" in err
