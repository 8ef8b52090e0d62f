"""Test that a compiler and its flags keep the rules of floating-point arithmetic, however fast math is spelled."""

import subprocess
import sys
import sysconfig
from pathlib import Path

from . import cache
from .compiler import NATIVE, BuildError, Compiler

# A process of its own runs this: merely to load a library that was linked for fast math can change the CPU's mode.
_PROGRAM = """
import ctypes, sys
probe = ctypes.CDLL(sys.argv[1]).fhbvm_probe
probe.restype = ctypes.c_char_p
print(probe().decode(), end="")
"""


def check_arithmetic(compiler: Compiler) -> None:
    """Raise BuildError if the compiler breaks the rules of floating-point arithmetic. A pass is cached."""

    def make(folder: Path) -> None:
        library = folder / f"probe{sysconfig.get_config_var('EXT_SUFFIX')}"
        compiler.compile(NATIVE / "probe.c", folder / "probe.o", ["-w"])
        compiler.link([folder / "probe.o"], library)
        command = [sys.executable, "-S", "-c", _PROGRAM, str(library)]
        result = subprocess.run(command, cwd=folder, input="", capture_output=True, errors="replace")
        if result.returncode:
            raise BuildError(
                f"what {compiler.command[0]} compiles does not run here (status {result.returncode}): unset CC and "
                f"CFLAGS. For another CPU, build with --portable (portable=True).\n{result.stderr[-500:]}".rstrip()
            )
        if result.stdout:
            raise BuildError(f"with this compiler and its flags, {result.stdout}: take fast math out of CFLAGS and CC")

    cache.entry("probe", cache.digest(compiler.key, cache.contents([NATIVE / "probe.c"])), make)
