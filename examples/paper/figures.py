"""One function for each figure of the paper, in its order and with its parameters."""

from functools import cache
from pathlib import Path

import numpy as np
from pymittagleffler import mittag_leffler

from fhbvm_gen import build, stability
from fhbvm_gen.method.stability_plots import draw_limit_map

from . import trapezoidal

# From Radau collocation in 80-bit arithmetic with a direct memory sum: see tests/data/cases.json.
VAN_DER_POL_AT_30 = np.array([-0.9731412336030221, 0.4817675882545578])


class Study:
    """Collects the numbers behind the pictures."""

    def __init__(self, quick):
        self.quick = quick
        self.runs = [("problem", "code", "N or M", "points", "mescd", "seconds")]
        self.table = [("T", "fhbvm", "fhbvm2", "mescd between")]

    def work_precision(self, figure, problem, accuracy, codes):
        """Each code is a function of its one parameter, with the values to try."""
        ax = figure.subplots()
        for (name, (solve, values)), marker in zip(codes.items(), "os^", strict=False):
            curve = []
            for value in values:
                t, y, seconds = fastest(solve, value)
                curve.append((accuracy(t, y), seconds))
                self.runs.append((problem, name, value, len(t), f"{curve[-1][0]:.1f}", f"{seconds:.2g}"))
            ax.semilogy(*np.transpose(curve), marker=marker, fillstyle="none", label=name)
        ax.set(xlabel="mescd", ylabel="seconds", xlim=(-0.3, 16.3), title=f"Problem {problem}: work and precision")
        ax.grid(alpha=0.3)
        ax.legend()

    def rival(self, model, y0, T, counts):
        if not trapezoidal.AVAILABLE:
            return {}
        return {"trapezoidal": (lambda N: trapezoidal.solve(model, y0, T, N), counts[:1] if self.quick else counts)}


@cache
def load(name):
    return build(Path(__file__).resolve().parent.parent / f"{name}.py")


def mescd(computed, exact):
    error = np.max(np.abs(computed - exact) / (1 + np.abs(exact)))
    return float(np.clip(-np.log10(error + 1e-300), 0, 16))


def fastest(solve, value):
    """The best of five runs, unless one is long enough to time well."""
    first = solve(value)
    return first if first[2] > 0.4 else min((solve(value) for _ in range(5)), key=lambda run: run[2])


def stability_regions(figure, study):
    figure.set_size_inches(14, 5)
    for ax, s in zip(figure.subplots(1, 3), (1, 5, 22), strict=True):
        stability(0.5, s=s).plot(ax)


def stability_at_infinity(figure, study):
    draw_limit_map(figure.subplots())


def diethelm_solution(figure, study):
    model = load("diethelm")
    t = np.linspace(0, 1, 400) ** 3
    y = model.solve(1, t_eval=t).y
    figure.set_size_inches(10, 4)
    left, right = figure.subplots(1, 2)
    left.plot(t, y[0])
    left.set(xlabel="$t$", ylabel="$y$", title="Problem 1: the solution")
    right.plot(t, [model.rhs(time, state)[0] for time, state in zip(t, y.T, strict=True)])
    right.set(xlabel="$t$", ylabel="$f(t, y(t))$", title="The vector field along it")


def diethelm_work(figure, study):
    model = load("diethelm")
    codes = {
        "fhbvm": (lambda M: model.fhbvm([0], 1, M), range(2, 6)),
        "fhbvm2": (lambda N: model.fhbvm2([0], 1, N, 1, 1), range(2, 6)),
        **study.rival(model, [0], 1, [10 * 2**i for i in range(1, 11)]),
    }
    study.work_precision(figure, 1, lambda t, y: mescd(y[:, 0], t**8 - 3 * t**4.15 + 9 / 4 * t**0.3), codes)


def stiff_solution(figure, study):
    solution = load("stiff_oscillatory").solve(20, t_eval=np.linspace(0, 20, 20_001))
    figure.set_size_inches(10, 8)
    for ax, name in zip(figure.subplots(5, sharex=True), load("stiff_oscillatory").states, strict=True):
        ax.plot(solution.t, solution[name], linewidth=1 if name == "y5" else 0.25)
        ax.set(ylabel=f"$y_{name[1]}$", xlim=(0, 20))
    ax.set_xlabel("$t$")
    figure.suptitle("Problem 2: the components of the solution")


def stiff_work(figure, study):
    model, y0 = load("stiff_oscillatory"), np.arange(1.0, 6)
    vectors = np.linalg.eig(model.jacobian(0, y0))[1]
    rates = np.round(np.diag(np.linalg.solve(vectors, model.jacobian(0, y0) @ vectors)), 1)  # exact, being halves

    def accuracy(t, y):
        modes = mittag_leffler(np.outer(np.sqrt(t), rates), 0.5, 1) * np.linalg.solve(vectors, y0)
        return mescd(y, (modes @ vectors.T).real)

    codes = {
        "fhbvm": (lambda M: model.fhbvm(y0, 20, M), range(200, 601, 50)),
        "fhbvm2": (lambda N: model.fhbvm2(y0, 20, N, 1, 20), range(200, 601, 50)),
        **study.rival(model, y0, 20, [500, 2000, 8000]),
    }
    study.work_precision(figure, 2, accuracy, codes)


def limit_cycle(figure, solution, problem):
    t = np.linspace(0, solution.t[-1], 60_001)
    y = solution(t)
    figure.set_size_inches(12, 4.5)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    left.plot(*y, linewidth=0.5)
    left.plot(*y[:, 0], "ro", fillstyle="none")
    left.set(xlabel="$y_1$", ylabel="$y_2$", title=f"Problem {problem}: phase portrait")
    right.plot(t, y.T, linewidth=0.7, label=["$y_1$", "$y_2$"])
    right.set(xlabel="$t$", title="The solution")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1))


def van_der_pol_solution(figure, study):
    limit_cycle(figure, load("van_der_pol").solve(30), 3)


def van_der_pol_work(figure, study):
    model, y0 = load("van_der_pol"), [0, -2]
    codes = {
        "fhbvm": (lambda M: model.fhbvm(y0, 30, M), range(150, 451, 50)),
        "fhbvm2": (lambda N: model.fhbvm2(y0, 30, N, 2, 50), range(200, 401, 50)),
        **study.rival(model, y0, 30, [2000, 4000, 8000, 16000]),
    }
    study.work_precision(figure, 3, lambda t, y: mescd(y[-1], VAN_DER_POL_AT_30), codes)


def brusselator_solution(figure, study):
    limit_cycle(figure, load("brusselator").solve(1000), 4)


def brusselator_times(figure, study):
    model, spans, seconds = load("brusselator"), [10, 50, 100, 500, 1000, 5000, 10000], []
    for T in spans:
        graded = fastest(lambda T: model.fhbvm([1.2, 2.8], T, T), T)
        mixed = fastest(lambda T: model.fhbvm2([1.2, 2.8], T, T, 1, 20), T)
        seconds.append((graded[2], mixed[2]))
        study.table.append((T, len(graded[0]), len(mixed[0]), f"{mescd(graded[1][-1], mixed[1][-1]):.1f}"))
    ax = figure.subplots()
    ax.loglog(spans, seconds, marker="o", fillstyle="none", label=["fhbvm", "fhbvm2"])
    ax.set(xlabel="$T$", ylabel="seconds", title="Problem 4: the time taken")
    ax.grid(alpha=0.3)
    ax.legend()


ALL = [
    stability_regions,
    stability_at_infinity,
    diethelm_solution,
    diethelm_work,
    stiff_solution,
    stiff_work,
    van_der_pol_solution,
    van_der_pol_work,
    brusselator_solution,
    brusselator_times,
]
