import sympy as sp

from fhbvm_gen import Event, System

y, k = sp.symbols("y k")
system = System({y: -k * y}, alpha=1, params={k: 1}, y0=[1], events={"half": Event(y - 0.5)})
