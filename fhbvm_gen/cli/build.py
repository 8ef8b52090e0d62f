"""`fhbvm-gen build`: compile a model into a package, and print the line that imports it."""

import argparse
import gc
import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path

from ..codegen.driver import make_package
from ..codegen.install import package_name
from . import common, outputs

EPILOG = """The line that imports the package is printed.

example:
  fhbvm-gen build model.py"""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_model_argument(parser)
    parser.add_argument(
        "-o", "--output", default="generated", metavar="FOLDER", help="where the package goes (default: generated)"
    )
    parser.add_argument("--portable", action="store_true", help="compile for any CPU of this architecture")
    common.add_method_arguments(parser, may_share_engine=False)


def run(args: argparse.Namespace) -> None:
    _, name = make_package(args.model, args.k, args.s, args.output, args.portable, specialise=True)
    gc.freeze()  # spares the exit a search through all of SymPy
    package = Path(os.path.expanduser(args.output), name)
    print(f"{name}: the package is in {package}; import it with", file=sys.stderr)
    with outputs.reader_may_leave():
        print(_import_line(package.absolute()))


def _import_line(package: Path) -> str:
    """Return the simplest statement that imports the package in a Python started in the working folder."""
    name, here = package.name, Path.cwd()
    if package.is_relative_to(here) and _is_importable(here, package.relative_to(here).parts):
        parents = ".".join(package.relative_to(here).parts[:-1])
        return f"from {parents} import {name}" if parents else f"import {name}"
    if _is_importable(package.parent, (name,)):
        return f"import sys; sys.path.insert(0, {str(package.parent)!r}); import {name}"
    return (
        "import sys, importlib.util as util; "
        f"spec = util.spec_from_file_location('generated_{name}', {str(package / '__init__.py')!r}); "
        f"{name} = sys.modules[spec.name] = util.module_from_spec(spec); spec.loader.exec_module({name})"
    )


def _is_importable(root: Path, parts: tuple[str, ...]) -> bool:
    """Tell whether the dotted name is valid, and no other module takes it or would be hidden by it."""
    elsewhere = [folder for folder in sys.path if Path(folder).resolve() != root.resolve()]
    rival = PathFinder.find_spec(parts[0], elsewhere)
    if parts[0] in sys.stdlib_module_names or (rival and rival.origin):
        return False
    folders = [root.joinpath(*parts[:depth]) for depth in range(1, len(parts))]
    hidden = any(Path(f"{folder}.py").exists() and not (folder / "__init__.py").exists() for folder in folders)
    return not hidden and all(package_name(part) == part for part in parts)
