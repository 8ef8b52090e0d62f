"""A leaky integrate-and-fire neuron. Below order 1 it remembers its resets, and its spikes come ever slower."""

import sympy as sp

from fhbvm_gen import Event, System, build

v, current, alpha = sp.symbols("v current alpha")

system = System(
    {v: current - v},
    alpha=alpha,
    params={current: 1.5, alpha: 0.7},
    y0=[0],
    events={"spike": Event(v - 1, direction=1, reset={v: 0})},
)

if __name__ == "__main__":
    import matplotlib.pyplot as plt
    import numpy as np

    model = build(system)
    figure, (trace, intervals) = plt.subplots(2, figsize=(9, 6), sharex=True, layout="constrained")
    for order in (0.7, 0.85, 1):
        solution = model.solve(40, params={alpha: order})
        spikes = solution.t_events["spike"]
        print(f"order {order}: {len(spikes)} spikes, the first at t = {spikes[0]:.9f}")
        intervals.plot(spikes, np.diff(spikes, prepend=0), "o-", markersize=4, label=f"order {order}")
    model.solve(40).plot(ax=trace)
    trace.axhline(1, color="gray", linestyle=":")
    trace.set(title="Order 0.7: at the threshold, v is reset to 0", xlabel="", ylim=(-0.05, 1.25))
    intervals.set(xlabel="t", ylabel="time since the last spike", ylim=0)
    intervals.legend()
    figure.savefig("neuron.png", dpi=150)
