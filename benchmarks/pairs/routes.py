"""The ways to get an answer from a model. Each yields what it got, beside the exact value."""

import csv
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .draft import MEMBERS, SPAN
from .problem import Problem

RTOL, ATOL = 1e-10, 1e-12  # atol is in units of each state's size
WRONG = 10  # tolerances, for every problem
MOST_STEPS = 5000  # a solve that needs more has failed


class Comparison(NamedTuple):
    what: str
    computed: Any
    exact: Any  # NaN where there must be no value
    size: float = 1

    @property
    def error(self) -> float:
        """Return the largest error, in tolerances at the largest exact value. A missing or extra value is infinite."""
        computed, exact = np.asarray(self.computed), np.asarray(self.exact)
        if computed.shape != exact.shape or not np.array_equal(np.isnan(computed), np.isnan(exact)):
            return np.inf
        computed, exact = computed[~np.isnan(exact)], exact[~np.isnan(exact)]
        return float(np.max(abs(computed - exact)) / (ATOL * self.size + RTOL * np.max(abs(exact))))


Route = Callable[[Any, Problem], Iterator[Comparison]]


def solve(model: Any, problem: Problem) -> Iterator[Comparison]:
    """Check a solve with output times, and the dense output of one without."""
    sol = _solved(model, problem, t_eval=problem.times)
    yield _times(problem, sol.t)
    yield from _rows(problem, sol.t, sol)
    yield from _events(problem, sol.t_events, sol.y_events, sol.states)
    yield from _dense(problem, _solved(model, problem))


def solve_many(model: Any, problem: Problem) -> Iterator[Comparison]:
    """Check each member of an ensemble. The members differ in every parameter."""
    params = {name: np.array([problem.params(n)[name] for n in range(MEMBERS)]) for name in problem.params(0)}
    runs = model.solve_many(problem.span, t_eval=problem.times, params=params, workers=1, **_options(problem))
    rows = _solved(model, problem).states if problem.draft.has_fields else model.states
    for n in range(MEMBERS):
        if not runs.success[n]:
            raise RuntimeError(f"member {n}: {runs.message(n)}")
        for name, size in problem.sizes.items():
            exact = np.where(problem.times <= problem.end(n), problem.exact(name, problem.times, n), np.nan)
            yield Comparison(f"{name} of member {n}", runs[problem.row(name)][n], exact, float(size))
        t_events, y_events = ({name: it[n] for name, it in found.items()} for found in (runs.t_events, runs.y_events))
        yield from _events(problem, t_events, y_events, rows, n)


def wrt(model: Any, problem: Problem) -> Iterator[Comparison]:
    """Check the derivatives by the parameters, and the solution that comes with them."""
    sol = _solved(model, problem, t_eval=problem.times, wrt=problem.wrt)
    yield from _rows(problem, sol.t, sol)
    for by in problem.wrt:
        for name, row in problem.of_states(sol.states, sol.sensitivity[by]):
            yield Comparison(f"d{name}/d{by}", row, problem.exact(name, sol.t, by=by), float(problem.sizes[name]))


def saved(model: Any, problem: Problem) -> Iterator[Comparison]:
    """Check an .npz file and a .csv file as NumPy reads them, and a pickle."""
    sol = _solved(model, problem, t_eval=problem.times)
    with tempfile.TemporaryDirectory() as folder:
        archive, table = Path(folder, "solution.npz"), Path(folder, "solution.csv")
        sol.save(archive)
        sol.save(table)
        yield from _labelled(".npz", _archive(problem, archive))
        yield from _labelled(".csv", _table(problem, table))
    yield from _labelled("pickle", _dense(problem, pickle.loads(pickle.dumps(_solved(model, problem)))))


ROUTES: dict[str, Route] = {route.__name__: route for route in (solve, solve_many, wrt, saved)}


def _options(problem: Problem) -> dict[str, Any]:
    atol = {name: ATOL * float(problem.sizes[name]) for name in problem.states}
    return {"rtol": RTOL, "atol": atol, "inputs": problem.inputs(), "max_steps": MOST_STEPS}


def _solved(model: Any, problem: Problem, **options: Any) -> Any:
    return model.solve(problem.span, params=problem.params(0), **_options(problem), **options)


def _reached(problem: Problem) -> Any:
    return problem.times[problem.times <= problem.end(0)]


def _times(problem: Problem, times: Any) -> Comparison:
    """Compare the output times. The time of a terminal event may follow them."""
    return Comparison("t", times[times < problem.end(0) - 1e-6], problem.times[problem.times < problem.end(0) - 1e-6])


def _labelled(label: str, comparisons: Iterator[Comparison]) -> Iterator[Comparison]:
    return (it._replace(what=f"{it.what} in the {label}") for it in comparisons)


def _rows(problem: Problem, times: Any, rows: Any) -> Iterator[Comparison]:
    """Compare every state and observable, which `rows` gives by name."""
    for name, size in problem.sizes.items():
        yield Comparison(name, rows[problem.row(name)], problem.exact(name, times), float(size))


def _dense(problem: Problem, sol: Any) -> Iterator[Comparison]:
    times = _reached(problem)
    yield Comparison("the time of the end", sol.t[-1] - problem.span[0], problem.end(0) - problem.span[0])
    for name, row in problem.of_states(sol.states, sol(times)):
        yield Comparison(f"{name} from sol(t)", row, problem.exact(name, times), float(problem.sizes[name]))


def _events(
    problem: Problem, t_events: Mapping[str, Any], y_events: Mapping[str, Any], states: Any, member: int = 0
) -> Iterator[Comparison]:
    """Compare the time of each event, and the states there.

    At a reset only the time counts. The forcing jumps at the exact time, and a state that follows it for the tiny
    gap to the computed time moves by a power of that gap, which is far larger.
    """
    t0 = problem.span[0]
    for event, time in problem.event_times(member).items():
        yield Comparison(f"the time of the event {event}", t_events[event] - t0, [time - t0], SPAN)
        if problem.draft.events[event].reset is None:
            for name, row in problem.of_states(states, y_events[event]):
                exact = problem.exact(name, [time], member)
                yield Comparison(f"{name} at the event {event}", row, exact, float(problem.sizes[name]))


def _archive(problem: Problem, path: Path) -> Iterator[Comparison]:
    with np.load(path) as file:
        rows = dict(zip(file["states"], file["y"], strict=True))
        rows.update(zip(file.get("observables", []), file.get("observed", []), strict=True))
        yield _times(problem, file["t"])
        yield from _rows(problem, file["t"], rows)
        t_events, y_events = (
            {event: file[key][..., file["event"] == event] for event in problem.draft.events}
            for key in ("t_events", "y_events")
        )
        yield from _events(problem, t_events, y_events, file["states"])


def _table(problem: Problem, path: Path) -> Iterator[Comparison]:
    header = next(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table = table[table[:, 1] == 0] if problem.draft.has_fields else table
    columns = dict(zip(header, table.T, strict=True))
    rows = {
        problem.row(name): columns[name] if name in columns else columns[f"Re {name}"] + 1j * columns[f"Im {name}"]
        for name in problem.sizes
    }
    yield _times(problem, columns["t"])
    yield from _rows(problem, columns["t"], rows)
