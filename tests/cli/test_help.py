"""The help's examples run, and a mistake in the options points to the help."""

import textwrap

import pytest

from fhbvm_gen.cli import COMMANDS, main
from support import EXAMPLES


def refusal(words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words)
    return stop.value.code, *capsys.readouterr()


def test_with_no_command_the_help_shows_a_model_that_solves(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    status, out, err = refusal([], capsys)
    assert (status, out) == (2, "")
    source, line = err.split("model.py:")[1].split("and run:")
    (tmp_path / "model.py").write_text(textwrap.dedent(source))
    assert main(line.split()[1:]) == 0
    assert (tmp_path / "out.png").exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_the_example_of_each_command_runs(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example = "impedance.py" if command == "response" else "brusselator.py"
    (tmp_path / "model.py").write_bytes((EXAMPLES / example).read_bytes())
    (tmp_path / "data.csv").write_text("t,x,y\n5,0.8905,3.3266\n10,0.7973,3.2870\n")
    status, out, _ = refusal([command, "--help"], capsys)
    words = out.splitlines()[-1].split()
    assert (status, words[:2]) == (0, ["fhbvm-gen", command])
    assert main(words[1:]) == 0


def test_an_unknown_option_points_to_its_commands_help(capsys):
    status, out, err = refusal(["solve", "model.py", "--t-end", "1", "--speed", "0.5"], capsys)
    assert (status, out) == (2, "")
    assert "--speed 0.5" in err and "fhbvm-gen solve --help" in err
