"""Packages as an earlier release built them. Compiled code is not committed, so they are built from the history."""

import importlib.util
import io
import shutil
import subprocess
import sys
import tarfile

import pytest

from support import ROOT


def check_out(commit, folder):
    git = shutil.which("git") and subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if not git or git.returncode:
        pytest.skip("this copy has no history")
    with tarfile.open(fileobj=io.BytesIO(git.stdout)) as release:
        release.extractall(folder, filter="data")
    return folder


def built_by(release, model, name):
    """The module that the release, which is a folder from `check_out`, builds from a model file."""
    subprocess.run([sys.executable, "-m", "fhbvm_gen", "build", model], cwd=release, check=True)
    return imported(release / "generated" / name, f"{release.name}_{name}")


def imported(folder, name):
    spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
