"""A drug given at regular times, by injection or by infusion. Below order 1 the injections keep adding up."""

import sympy as sp

from fhbvm_gen import Event, System, build

t, injected, infused, k, period, duration, alpha = sp.symbols("t injected infused k period duration alpha")

# An injection is a jump of the state. An infusion is a term of the equation, which the memory spreads over time.
pump = sp.Piecewise((1 / duration, sp.Mod(t, period) < duration), (0, True))

system = System(
    {injected: -k * injected, infused: pump - k * infused},
    alpha=alpha,
    params={k: 0.3, period: 12, duration: 2, alpha: 0.7},
    y0=[1, 0],
    events={"dose": Event(sp.sin(sp.pi * t / period), reset={injected: injected + 1})},
)

if __name__ == "__main__":
    import matplotlib.pyplot as plt

    model = build(system)
    figure, axes = plt.subplots(2, figsize=(9, 6), sharex=True, sharey=True, layout="constrained")
    for order, ax in zip([1, 0.7], axes, strict=True):
        solution = model.solve(120, params={alpha: order})
        print(f"order {order}: {solution['injected'][-1]:.9f} is left after ten injections")
        solution.plot(ax=ax)
        ax.set(title=f"Order {order}", xlabel="hours", ylabel="amount, in doses")
        ax.label_outer()
    figure.savefig("dosing.png", dpi=150)
