"""Run Cython, in a process of its own: it keeps global state, and the tables are computed meanwhile."""

import json
import subprocess
import sys
from pathlib import Path

from .._templates import TEMPLATES
from .compiler import BuildError

# Python calls the engine once a solve, so Cython's fast paths for Python objects would only lengthen the build.
LEAN_C = tuple(
    f"-DCYTHON_{feature}=0"
    for feature in ("USE_PYLONG_INTERNALS", "USE_UNICODE_INTERNALS", "FAST_THREAD_STATE", "UNPACK_METHODS")
)
# Cython runs a quarter faster without the garbage collector, and without tidying up as it exits.
_PROGRAM = """
import gc, json, os, sys
gc.disable()
from Cython.Compiler import Main, ModuleNode, Optimize, ParseTreeTransforms
folder, *sys.argv[1:] = json.load(sys.stdin)
os.chdir(folder)
Main.main(command_line=1)
os._exit(0)
"""


class Translator:
    """Translates one file. Half of Cython's time goes on starting up, which `start` lets it do ahead of need."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None

    def start(self) -> "subprocess.Popen[str]":
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM],
                cwd=TEMPLATES / "engine",  # where imports cannot find the user's files
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                errors="replace",
            )
        return self._process

    def translate(self, source: Path) -> Path:
        """Translate a Cython file, and return the path of the C file beside it."""
        options = ["-X", "emit_code_comments=False", "-I", str(TEMPLATES / "engine"), "-I", "."]
        process = self.start()
        _, errors = process.communicate(json.dumps([str(source.parent), *options, source.name]))
        if process.returncode:
            output = "\n".join(errors.strip().splitlines()[-30:])
            raise BuildError(f"running Cython failed, with status {process.returncode}\n{output}".rstrip())
        return source.with_suffix(".c")

    def close(self) -> None:
        if self._process is not None and self._process.returncode is None:
            with self._process:
                self._process.kill()
