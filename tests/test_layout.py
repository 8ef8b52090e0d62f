"""The rules of docs/architecture.md that no type checker sees."""

import ast
import graphlib
import re
from importlib.util import resolve_name

import pytest

from fhbvm_gen.model.pipeline import PASSES
from support import ROOT

ENGINE = ROOT / "templates/engine"
DEFINITION = re.compile(r"^cdef [^=\n(]*?(\w+)\(([^:]*?)\)[\w ?]*:", re.MULTILINE)


def modules(folder):
    for file in folder.rglob("*.py"):
        parts = file.relative_to(folder.parent).with_suffix("").parts
        yield ".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), ast.parse(file.read_text("utf-8"))


def imports(folder):
    """What each module imports of the others, within functions and for annotations too."""
    trees = {name: (package, tree) for name, package, tree in modules(folder)}
    graph = {name: set() for name in trees}
    for name, (package, tree) in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), package)
                graph[name] |= {f"{base}.{it.name}" if f"{base}.{it.name}" in trees else base for it in node.names}
    return graph


@pytest.mark.parametrize("folder", ["fhbvm_gen", "templates/package"])
def test_no_imports_form_a_circle(folder):
    graph = imports(ROOT / folder)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_only_the_interface_knows_a_packages_private_names():
    private = {file.stem for file in (ROOT / "templates/package").glob("_[a-z]*")}
    uses = {
        name
        for name, _, tree in modules(ROOT / "fhbvm_gen")
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private and getattr(node.value, "id", "") != "self"
    }
    assert uses == {"fhbvm_gen.earlier_packages"}


def engine_files():
    """In the order of their inclusion, with every choice of linear algebra in the place of the chosen one."""
    listed = re.findall(r'^include "(.*?)"', (ENGINE / "engine.pxi").read_text(), re.MULTILINE)
    choices = [
        file for name in ("lapack", "factor_*", "krylov", "direct") for file in ENGINE.glob(f"linear/{name}.pxi")
    ]
    return [file for name in listed for file in ([ENGINE / name] if (ENGINE / name).exists() else choices)]


def test_no_part_of_the_engine_calls_up():
    files = engine_files()
    assert {*files, ENGINE / "engine.pxi"} == set(ENGINE.rglob("*.pxi"))
    code = [re.sub(r'#.*|"""(?s:.*?)"""', "", file.read_text()) for file in files]
    defined = [{name for name, _ in DEFINITION.findall(text)} for text in code]
    for n, text in enumerate(code):
        above = set().union(*defined[n + 1 :]) - set().union(*defined[: n + 1])
        assert above & set(re.findall(r"(?<![.\w])(\w+)\(", text)) == set(), files[n].name


def test_only_the_loop_and_its_set_up_see_the_whole_solver():
    functions = [(file.name, takes) for file in engine_files() for _, takes in DEFINITION.findall(file.read_text())]
    whole = [name for name, takes in functions if "Solver*" in takes]
    assert set(whole) == {"setup.pxi", "loop.pxi", "attempt.pxi", "anchors.pxi"}
    assert len(whole) < len(functions) / 5


def test_no_pass_imports_another():
    graph = imports(ROOT / "fhbvm_gen")
    passes = {apply.__module__ for apply in PASSES}
    reached = {name: graph[name] for name in passes}
    for _ in graph:
        reached = {name: found.union(*(graph[it] for it in found)) for name, found in reached.items()}
    assert {name: found & passes for name, found in reached.items()} == {name: set() for name in passes}


@pytest.mark.parametrize("folder", ["fhbvm_gen", "templates/package"])
def test_errors_are_raised_as_one_of_our_classes(folder):
    """The command line would call any other a bug."""
    builtin = {"ValueError", "TypeError", "RuntimeError"}
    calls = [(name, node) for name, _, tree in modules(ROOT / folder) for node in ast.walk(tree)]
    assert [name for name, node in calls if getattr(getattr(node, "func", None), "id", "") in builtin] == []
