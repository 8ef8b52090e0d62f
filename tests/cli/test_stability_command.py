import math

import pytest
from matplotlib.image import imread

from fhbvm_gen.cli import main


def run(line, *more):
    try:
        return main(["stability", *line.split(), *map(str, more)])
    except SystemExit as stop:
        return stop.code


def test_each_s_gets_a_row_with_its_verdict(capsys):
    assert run("--alpha 0.5 -s 1,2,22") == 0
    one, two, many = (line.split() for line in capsys.readouterr().out.splitlines()[-3:])
    assert float(one[2]) == pytest.approx(1 - math.sqrt(1.5), rel=1e-5)
    assert float(many[2]) == pytest.approx(0.0036, abs=5e-5)
    assert [row[:2] + row[5:7] for row in (one, two, many)] == [
        ["1", "1", "holds", "yes"],
        ["2", "2", "holds", "no:"],
        ["22", "22", "holds", "yes"],
    ]


def test_the_nonzero_eigenvalues_are_listed_on_request(capsys):
    assert run("--alpha 1 -k 5 -s 2 --eigenvalues") == 0
    listed = [complex(line.replace(" ", "")) for line in capsys.readouterr().out.splitlines()[-2:]]
    assert listed == pytest.approx([0.25 - 1j / math.sqrt(48), 0.25 + 1j / math.sqrt(48)], rel=1e-12)


def test_the_plot_has_a_region_and_the_map_side_by_side(tmp_path):
    assert run("--alpha 1 -s 2 --plot", tmp_path / "out.png") == 0
    picture = imread(tmp_path / "out.png")
    height, width, _ = picture.shape
    assert width > 1.8 * height
    coloured = abs(picture[..., 0] - picture[..., 2]) > 0.05
    assert coloured[:, : width // 2].mean() > 0.2
    assert coloured[:, width // 2 :].mean() > 0.2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--alpha -1", "must be positive"),
        ("--alpha 0.5 -s 1,,2", "give integers"),
        ("--alpha 0.5 -k 3 -s 1,5", "needs k >= s"),
        ("--alpha 0.5 -s 1,150", "at most 100"),
        ("--alpha 0.5 --plot out.xyz", "names no format"),
        ("--alpha 0.5 --plot missing/out.png", "does not exist"),
    ],
)
def test_bad_usage_is_refused_before_any_result(line, cause, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert run(line) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert printed.out == ""
