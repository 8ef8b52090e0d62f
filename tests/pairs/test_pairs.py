"""A share of the pairs that `python -m benchmarks.pairs` runs, the manual's table, and the judge itself."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest
import sympy as sp

from benchmarks.pairs import __main__ as command
from benchmarks.pairs import refusals
from benchmarks.pairs.cases import Case, Outcome, judged, outcomes, placements
from benchmarks.pairs.draft import a
from benchmarks.pairs.features import FEATURES
from benchmarks.pairs.refusals import PAGE, is_acceptable, table
from benchmarks.pairs.routes import ROUTES, Comparison

SEED = 0
RING = sorted(FEATURES, key=lambda name: Random(f"{SEED} {name}").random())  # a new feature changes only one pair
SHARE = list(zip(RING, [*RING[1:], RING[0]], strict=True))
PLAIN = Case(("mixed-orders",))


def verdicts(found):
    return {it.route: it.verdict for it in found}


def test_the_share_holds_every_feature_twice():
    assert Counter(name for pair in SHARE for name in pair) == dict.fromkeys(FEATURES, 2)


@pytest.mark.parametrize("pair", SHARE, ids="+".join)
def test_a_pair_is_right_or_its_refusal_stands_in_the_manual(pair):
    found = list(outcomes(pair, SEED))
    assert found and [str(it) for it in found if not is_acceptable(it)] == []


@pytest.mark.parametrize("refusal", table(), ids=str)
def test_a_row_of_the_manual_is_really_refused(refusal):
    cases = list(placements(refusal.features, SEED))
    for case in cases[:1] if refusal.one_state else cases:
        (outcome,) = judged(case, case.problem(), ["solve" if refusal.route == "build" else refusal.route])
        assert refusal.explains(outcome), str(outcome)
    if refusal.one_state:
        cases[-1].problem().system()


def test_the_manual_lists_every_feature():
    listed = PAGE.read_text(encoding="utf-8").split("## What is tested")[1]
    assert [name for name in FEATURES if f"`{name}`" not in listed] == []


def test_only_a_refusal_that_stands_in_the_manual_is_acceptable():
    case = Case(("atangana-baleanu", "reset"))
    listed = Outcome(case, "build", "refused", "AtanganaBaleanu cannot be combined with a reset of x")
    assert is_acceptable(listed)
    for change in (
        {"route": "solve"},
        {"verdict": "failed"},
        {"text": "this cannot be combined with a reset of x"},
        {"case": Case(("atangana-baleanu",), ("reset",))},
        {"case": Case(("psi", "reset"))},
    ):
        assert not is_acceptable(replace(listed, **change)), change


def test_every_route_finds_a_forcing_that_is_off_by_1e_7():
    problem = PLAIN.problem()
    problem.forcing[sp.Symbol("x")] += 1e-7
    assert verdicts(judged(PLAIN, problem)) == dict.fromkeys(ROUTES, "wrong")


def test_only_wrt_and_solve_many_find_a_forcing_that_is_off_at_other_parameters():
    problem = PLAIN.problem()
    problem.forcing[sp.Symbol("x")] += 1e-6 * (a - problem.params(0)["a"])
    expected = {"solve": "right", "solve_many": "wrong", "wrt": "wrong", "saved": "right"}
    assert verdicts(judged(PLAIN, problem)) == expected


def test_a_warning_is_a_failure():
    case = Case(("caputo-fabrizio",))
    problem = case.problem()
    problem.forcing[sp.Symbol("x")] += sp.Piecewise((1e-9, sp.Symbol("t") <= 1e-20), (0, True))
    (outcome,) = judged(case, problem, ["solve"])
    assert not is_acceptable(outcome) and "it warns" in outcome.text


@pytest.mark.parametrize("computed", [[1, np.nan, np.nan], [1, 2, 3], [1, 2], []])
def test_a_missing_or_an_extra_value_is_wrong(computed):
    assert Comparison("x", computed, [1, 2, np.nan]).error == np.inf


def test_the_command_fails_on_a_refusal_that_is_not_in_the_manual(capsys, monkeypatch):
    assert command.main(["--only", "reset"]) == 0
    assert "3 right, 1 refused, 0 wrong, 0 failed" in capsys.readouterr().out
    monkeypatch.setattr(refusals, "table", list)
    assert command.main(["--only", "reset"]) == 1
    assert "refused, and not in the manual: reset" in capsys.readouterr().out
