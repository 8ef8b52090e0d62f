"""Every public function, class and method has a docstring with an example, and each example prints what it shows."""

import doctest
import inspect

import pytest
from matplotlib import pyplot

import fhbvm_gen
from fhbvm_gen.dynamics.basins import Basins
from fhbvm_gen.dynamics.bifurcation import Diagram
from fhbvm_gen.dynamics.equilibria import Equilibrium
from fhbvm_gen.dynamics.lyapunov import Spectrum
from fhbvm_gen.fitting.result import FitResult
from fhbvm_gen.method.stability import Stability
from fhbvm_gen.method.tables import Tables
from support import EXAMPLES

# The examples of a result's class go on from that of the function which returns it.
RESULTS = {
    "basins": Basins,
    "bifurcation": Diagram,
    "equilibria": Equilibrium,
    "fit": FitResult,
    "lyapunov": Spectrum,
    "stability": Stability,
    "tables": Tables,
}


def with_methods(thing):
    """A function by itself, or a class and the public methods that it defines."""
    names = [name for name in vars(thing) if name == "__call__" or not name.startswith("_")]
    members = [getattr(thing, name) for name in names] if inspect.isclass(thing) else []
    return [thing, *(it for it in members if inspect.isfunction(it) or inspect.ismethod(it))]


def run_examples(things, namespace):
    """Run the examples in turn, in one namespace. Each thing must have its own."""
    for thing in things:
        name, text = thing.__name__, inspect.cleandoc(thing.__doc__ or "")
        test = doctest.DocTestParser().get_doctest(text, namespace, name, None, None)
        assert "\nExample:\n" in text and test.examples, f"{name} has no example"
        report = []
        failed, _ = doctest.DocTestRunner(verbose=False).run(test, out=report.append, clear_globs=False)
        assert not failed, "".join(report)
        namespace = test.globs


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Some examples write files, and some draw."""
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(set(fhbvm_gen.__all__) - {"__version__"}))
def test_the_examples_of_the_toolkit_hold(name):
    things = with_methods(getattr(fhbvm_gen, name))
    run_examples(things + (with_methods(RESULTS[name]) if name in RESULTS else []), {})


@pytest.mark.filterwarnings("error")
def test_the_examples_of_a_package_hold_for_the_brusselator(built):
    model = built(EXAMPLES / "brusselator.py")
    public = [*filter(callable, (getattr(model, name) for name in model.__all__)), type(model.solve(1).stats)]
    for things in ([model], *map(with_methods, public)):
        run_examples(things, {"model": model})
