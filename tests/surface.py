"""The public interface as plain data: the signature of each name, and the arguments of each command."""

import argparse
import enum
import inspect
from importlib import import_module

import sympy as sp

import fhbvm_gen
from fhbvm_gen import cli


def signature(function):
    """The name, kind and default of each parameter."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def members(thing):
    """The public attributes of an object: a method's signature, and None for any other."""
    names = [name for name in dir(thing) if not name.startswith("_") and not hasattr((), name)]
    return {name: signature(getattr(thing, name)) if inspect.ismethod(getattr(thing, name)) else None for name in names}


def exported(module):
    def described(value):
        if isinstance(value, enum.EnumMeta):
            return {member.name: member.value for member in value}
        is_plain_class = isinstance(value, type) and inspect.isfunction(value.__init__)
        made_by_users = is_plain_class and module is fhbvm_gen
        return signature(value) if inspect.isfunction(value) or made_by_users else None

    return {name: described(getattr(module, name)) for name in module.__all__}


def commands():
    """For each flag or positional argument: how many values it takes, its default, and whether it is required."""
    found = {}
    for command in cli.COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"fhbvm_gen.cli.{command}").configure(parser)
        found[f"fhbvm-gen {command}"] = {
            flag: [type(action).__name__, action.nargs, repr(action.default), action.required]
            for action in parser._actions
            for flag in action.option_strings or [action.metavar or action.dest]
        }
    return found


def surface(model):
    """`model` is a built module with the state y and the parameter k."""
    solution = model.solve(1)
    results = {
        "Solution": solution,
        "Stats": solution.stats,
        "Ensemble": model.solve_many(1, t_eval=[1]),
        "Tables": fhbvm_gen.tables(0.5, 2, digits=5),
        "Stability": fhbvm_gen.stability(0.5, 2),
        "FitResult": fhbvm_gen.fit(model, [0.5, 1, 2], {"y": [0.6, 0.4, 0.1]}, "k"),
    }
    results |= {"Equilibrium": fhbvm_gen.equilibria(model)[0], "Spectrum": fhbvm_gen.lyapunov(model, 1)}
    results |= {
        "Diagram": fhbvm_gen.bifurcation(model, 1, {"k": [1]}),
        "Basins": fhbvm_gen.basins(model, 99, {"k": [1]}),
    }
    x, t, g = sp.symbols("x t g")
    u = sp.Function("u")(x, t)
    results["Response"] = fhbvm_gen.response(fhbvm_gen.System({x: g - x}, 0.5, inputs=[g]), 1)
    decay = fhbvm_gen.System.from_pde(sp.Eq(u.diff(t), -u), domain={x: (0, 1)}, y0=1, points=4)
    of_fields = members(fhbvm_gen.build(decay).solve(1))
    return {
        "Fields": {name: it for name, it in of_fields.items() if not hasattr(solution, name)},
        "fhbvm_gen": exported(fhbvm_gen),
        "System": members(fhbvm_gen.System),
        "package": exported(model),
        **{name: members(result) for name, result in results.items()},
        **commands(),
    }
