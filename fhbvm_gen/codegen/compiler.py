"""Find a C compiler, and run it."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .._templates import TEMPLATES
from . import cache

NATIVE = TEMPLATES / "native"
# Nothing here changes a value but the fused multiply-add. In particular there is no -ffast-math.
ARITHMETIC = ("-fopenmp-simd", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math")
UNSAFE = {"-ffast-math", "-Ofast", "-ffinite-math-only", "-funsafe-math-optimizations", "-fassociative-math"}
COMMON = ("-O2", "-ftree-vectorize", "-fPIC", "-fvisibility=hidden", "-fno-strict-aliasing", "-DNDEBUG", "-g0")
# What a portable build for x86-64 carries beside the baseline. Each CPU that runs one runs those before it.
WIDER = {
    "avx2": ("-mavx2", "-mfma", "-mbmi2"),
    "avx512": ("-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma", "-mbmi2", "-mprefer-vector-width=512"),
}
INSTALL_ONE = (
    "install one (apt install gcc, or xcode-select --install), or install fhbvm-gen with its cc extra, "
    "which is the same as: pip install ziglang"
)


class BuildError(RuntimeError):
    """A model could not be compiled."""


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    baseline: tuple[str, ...]  # the flags for any CPU of this architecture
    flags: tuple[str, ...]
    macros: str  # all that it predefines, which tells its version and its target CPU

    @property
    def key(self) -> str:
        return cache.digest(self.command, self.flags, self.macros, sysconfig.get_config_var("EXT_SUFFIX"))

    @property
    def cpu_features(self) -> list[str]:
        """Those that the compiled code may use, among the ones that cpu.c can test for."""
        known = re.findall(r'\{"(\w+)"', (NATIVE / "cpu.c").read_text(encoding="utf-8"))
        return [name for name in known if f"#define __{name}__ " in self.macros]

    def compile(self, source: Path, target: Path, extra: Sequence[str] = (), *, any_cpu: bool = False) -> None:
        includes = [f"-I{folder}" for folder in (NATIVE, *_python_headers())]
        flags = self.baseline if any_cpu else self.flags
        _run([*self.command, *flags, *extra, *includes, "-c", source, "-o", target], f"compiling {source.name}")

    def wider(self) -> dict[str, "Compiler"]:
        """For a portable build: this compiler, set for each kind of newer CPU."""
        kinds = WIDER if "__x86_64__" in self.macros else {}
        return {name: _with_flags(self.command, self.baseline, [*self.flags, *more]) for name, more in kinds.items()}

    def link(self, objects: Sequence[Path], target: Path) -> None:
        shared = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
        _run([*self.command, *self.flags, *shared, *objects, "-lm", "-o", target], "linking")


def find_compiler(portable: bool) -> Compiler:
    """The compiler that CC names, or else the system's, or else Zig's."""
    if os.name != "posix":
        raise BuildError("fhbvm-gen builds on Linux and macOS: on Windows, use it inside WSL")
    command = _command()
    is_zig = any("zig" in Path(word).name for word in command)
    is_x86 = platform.machine() == "x86_64"  # elsewhere the baseline already has vectors and fused multiply-add
    oldest = ["-mcpu=baseline"] if is_zig else ["-march=x86-64"] * is_x86
    target = ["-march=native", "-mprefer-vector-width=512"] if is_x86 and not portable else oldest
    own = _words("CFLAGS")
    # The last -march wins. One in CFLAGS may choose the CPU, but cannot make a portable build native.
    flags = [*COMMON, *ARITHMETIC, *([*own, *target] if portable else [*target, *own])]
    if is_x86:  # GCC 12 can misplace an array in the red zone of the stack, and then crash on an aligned move
        flags.append("-mno-red-zone")
    return _with_flags(command, (*COMMON, *oldest), flags)


def _with_flags(command: Sequence[str], baseline: tuple[str, ...], flags: list[str]) -> Compiler:
    macros = _run([*command, *flags, "-dM", "-E", NATIVE / "vector_math.h"], "trying the C compiler")
    if "__AVX__" in macros and "__GLIBC__" in macros and "__clang__" not in macros:
        flags = [*flags, "-DVECTOR_MATH"]
    return Compiler(tuple(command), baseline, tuple(flags), "\n".join(sorted(macros.splitlines())))


def _words(variable: str) -> list[str]:
    """An environment variable, split as a shell would split it, unless all of it is the path of a program."""
    text = os.environ.get(variable, "")
    try:
        words = [text] if shutil.which(text) else shlex.split(text)
    except ValueError as error:
        raise BuildError(f"{variable} cannot be read ({error}): correct it, or unset it") from None
    if unsafe := UNSAFE.intersection(words):
        raise BuildError(f"{variable} holds {min(unsafe)}, under which the solver would miss NaNs: take it out")
    return words


def _command() -> list[str]:
    if chosen := _words("CC"):
        if shutil.which(chosen[0]) is None:
            raise BuildError(f"CC names the C compiler {chosen[0]!r}, which was not found: unset CC, or {INSTALL_ONE}")
        return chosen
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return [name]
    if (zig := find_spec("ziglang")) and zig.origin:
        return [str(Path(zig.origin).with_name("zig")), "cc"]
    raise BuildError(f"no C compiler was found: {INSTALL_ONE}")


def _python_headers() -> list[str]:
    folders = [sysconfig.get_path("include"), sysconfig.get_path("platinclude")]
    if not any(Path(folder, "Python.h").exists() for folder in folders):
        raise BuildError(f"Python.h is not in {folders[0]}: install Python's headers (apt install python3-dev)")
    return folders


def _run(command: Sequence[str | Path], doing: str) -> str:
    zig_cache = str(cache.root() / "zig")  # Zig's own default fails in a read-only home
    environment = {"ZIG_GLOBAL_CACHE_DIR": zig_cache, "ZIG_LOCAL_CACHE_DIR": zig_cache, **os.environ}
    try:
        result = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment, check=False)
    except OSError as error:
        raise BuildError(f"{doing} failed: {error}") from None
    if result.returncode:
        output = "\n".join((result.stderr or result.stdout).strip().splitlines()[:30])
        raise BuildError(
            f"{doing} failed, with status {result.returncode} from {command[0]}. "
            f"To try another C compiler, name it in CC.\n{output}".rstrip()
        )
    return result.stdout
