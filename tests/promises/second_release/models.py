"""One model for each kind of equation that the second release added. `exact` gives y at the time 2 in closed form."""

import mpmath as mp
import sympy as sp

from fhbvm_gen import AtanganaBaleanu, Caputo, MittagLeffler, System, delay

t, y, z, u, a, k, q = sp.symbols("t y z u a k q")
Eq, equations = sp.Eq, System.from_equations

constraint = equations([Eq(Caputo(y, q), -z), Eq(z, k * y)], params={k: 1, q: 0.5}, y0={y: 1, z: 0})
driven = equations(Eq(Caputo(y, q), Caputo(u, q) - y), params={q: 0.5}, y0=[0], inputs={u: "hold"})
by_psi = equations(
    Eq(Caputo(y, 1, psi=t**2), -delay(y, 1)), y0=[1], history={y: t}, observables={"scaled": t * y, "whole": y + 1}
)
spiral = System({y: k * y}, 1, params={k: -1 + 2j}, y0=[1])
distributed = equations(Eq(sp.Integral(Caputo(y, a), (a, 0, 1)), -y), y0=[1])
bounded = equations(Eq(AtanganaBaleanu(y, 0.5), t), y0=[0])
pantograph = System({y: delay(y, t / 2)}, 1, y0=[1])
special = System({y: MittagLeffler(-t, 1, 1)}, 1, y0=[0])
bistable = System({y: k * y - y**3}, 0.9, params={k: 1}, y0=[0.5])

NAMES = ("constraint", "driven", "by_psi", "spiral", "distributed", "bounded", "pantograph", "special")


def arguments(name):
    return {"t_span": (1, 2) if name == "by_psi" else 2} | (
        {"inputs": {"u": ([0, 1], [0, 1])}} if name == "driven" else {}
    )


def exact(name):
    def transform(s):
        weight = (s - 1) / mp.log(s)
        return weight / s / (weight + 1)

    values = {
        "constraint": lambda: mp.exp(2) * mp.erfc(mp.sqrt(2)),
        "driven": lambda: mp.e * mp.erfc(1),
        "by_psi": lambda: 1 - mp.quad(lambda x: 2 * x * (x - 1), [1, 2]),
        "spiral": lambda: mp.exp(-2 + 4j),
        "distributed": lambda: mp.invertlaplace(transform, 2),
        "bounded": lambda: 1 + mp.mpf(2) ** 1.5 / mp.gamma(2.5) / 2,
        "pantograph": lambda: mp.fsum(mp.mpf(2) ** (n - n * (n - 1) / 2) / mp.factorial(n) for n in range(20)),
        "special": lambda: 1 - mp.exp(-2),
    }
    return complex(values[name]())
