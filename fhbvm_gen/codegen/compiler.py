"""Find a C compiler, and run it."""

import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .._templates import TEMPLATES
from . import cache, dll, host

NATIVE = TEMPLATES / "native"
# Nothing here changes a value but the fused multiply-add. probe.py finds the fast math that UNSAFE does not name.
ARITHMETIC = ("-fopenmp-simd", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math")
UNSAFE = {"-ffast-math", "-Ofast", "-ffinite-math-only", "-funsafe-math-optimizations", "-fassociative-math"}
COMMON = ("-O2", "-ftree-vectorize", "-fvisibility=hidden", "-fno-strict-aliasing", "-DNDEBUG", "-g0")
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
    """The error of a build: there is no working C compiler, or the cache or the output folder cannot be written.

    Example:
        A build never overwrites what it did not make:

        >>> import pathlib, tempfile
        >>> import sympy as sp
        >>> from fhbvm_gen import BuildError, System, build
        >>> y = sp.Symbol("y")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pathlib.Path(folder, "decay").touch()
        ...     try:
        ...         build(System({y: -y}, alpha=0.5, name="decay"), out=folder)
        ...     except BuildError as error:
        ...         print("was not made by fhbvm-gen" in str(error))
        True
    """

    exit_status = 1  # of a command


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
        """The CPU features that the compiled code may use, among those that cpu.c can test for."""
        known = re.findall(r'\{"(\w+)"', (NATIVE / "cpu.c").read_text(encoding="utf-8"))
        return [name for name in known if f"#define __{name}__ " in self.macros]

    def compile(self, source: Path, target: Path, extra: Sequence[str] = (), *, any_cpu: bool = False) -> None:
        includes = [f"-I{folder}" for folder in (NATIVE, *_python_headers())]
        flags = self.baseline if any_cpu else self.flags
        _run([*self.command, *flags, *extra, *includes, "-c", source, "-o", target], f"compiling {source.name}")

    def wider(self) -> dict[str, "Compiler"]:
        """Return this compiler as set for each kind of newer CPU, for a portable build."""
        kinds = WIDER if "__x86_64__" in self.macros else {}
        return {name: _with_flags(self.command, self.baseline, [*self.flags, *more]) for name, more in kinds.items()}

    def link(self, objects: Sequence[Path], target: Path) -> None:
        if "#define _WIN32 " in self.macros:
            with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
                for command in dll.link_commands(self.command[0], objects, target, Path(scratch)):
                    _run(command, "linking")
            return
        late = ["-undefined", "dynamic_lookup"] if "#define __APPLE__ " in self.macros else []  # Python's own functions
        _run([*self.command, *self.flags, "-shared", *late, *objects, "-lm", "-o", target], "linking")


def find_compiler(portable: bool) -> Compiler:
    """Return the compiler that CC names, or else the first of the system's that works, or else Zig's."""
    failures = []
    for command in _commands():
        try:
            return _set_up(command, portable)
        except BuildError as error:  # on macOS, cc may be a stub with no compiler behind it
            failures.append(error)
    if failures and (os.environ.get("CC") or os.environ.get("CFLAGS") or host.LOADS_DLLS):
        raise failures[0]
    raise BuildError("\n".join([f"no C compiler was found that works: {INSTALL_ONE}", *map(str, failures[:1])]))


def _set_up(command: list[str], portable: bool) -> Compiler:
    is_x86 = host.IS_X86  # elsewhere the baseline already has vectors and fused multiply-add
    oldest = ["-mcpu=baseline"] if _is_zig_cc(command) else ["-march=x86-64"] * is_x86
    target = ["-march=native", "-mprefer-vector-width=512"] if is_x86 and not portable else oldest
    common, own = [*COMMON, *["-fPIC"] * (not host.LOADS_DLLS)], _words("CFLAGS")
    # The last -march wins. One in CFLAGS may choose the CPU, but cannot make a portable build native.
    flags = [*common, *ARITHMETIC, *([*own, *target] if portable else [*target, *own])]
    if is_x86:  # GCC 12 can misplace an array in the red zone of the stack, and then crash on an aligned move
        flags.append("-mno-red-zone")
    return _with_flags(command, (*common, *oldest), flags)


def _is_zig_cc(command: Sequence[str | Path]) -> bool:
    return any("zig" in Path(word).name for word in command[:3]) and not host.LOADS_DLLS


def _with_flags(command: Sequence[str], baseline: tuple[str, ...], flags: list[str]) -> Compiler:
    macros = _run([*command, *flags, "-dM", "-E", NATIVE / "vector_math.h"], "trying the C compiler")
    if "__AVX__" in macros and "__GLIBC__" in macros and "__clang__" not in macros:
        flags = [*flags, "-DVECTOR_MATH"]
    return Compiler(tuple(command), baseline, tuple(flags), "\n".join(sorted(macros.splitlines())))


def _words(variable: str) -> list[str]:
    """Split an environment variable as a shell would, unless all of it is the path of a program."""
    text = os.environ.get(variable, "")
    try:
        words = [text] if shutil.which(text) else host.words(text)
    except ValueError as error:
        raise BuildError(f"{variable} cannot be read ({error}): correct it, or unset it") from None
    if unsafe := UNSAFE.intersection(words):
        raise BuildError(f"{variable} holds {min(unsafe)}, under which the solver would miss NaNs: take it out")
    return words


def _commands() -> list[list[str]]:
    found = find_spec("ziglang")
    zig = Path(found.origin).with_name("zig") if found and found.origin else None
    if host.LOADS_DLLS:
        if not host.IS_X86:
            raise BuildError("on Windows, fhbvm-gen builds for x86-64 alone: use Python's 64-bit build for it, or WSL")
        if zig is None:
            raise BuildError("on Windows, fhbvm-gen compiles with Zig, which was not found: pip install ziglang")
        return [dll.compiler_command(zig.with_suffix(".exe"))]
    if chosen := _words("CC"):
        if shutil.which(chosen[0]) is None:
            raise BuildError(f"CC names the C compiler {chosen[0]!r}, which was not found: unset CC, or {INSTALL_ONE}")
        return [chosen]
    return [[name] for name in ("cc", "gcc", "clang") if shutil.which(name)] + [[str(zig), "cc"]] * bool(zig)


def _python_headers() -> list[str]:
    folders = [sysconfig.get_path("include"), sysconfig.get_path("platinclude")]
    if not any(Path(folder, "Python.h").exists() for folder in folders):
        raise BuildError(f"Python.h is not in {folders[0]}: install Python's headers (apt install python3-dev)")
    return folders


def _run(command: Sequence[str | Path], doing: str) -> str:
    environment = dict(os.environ)
    if _is_zig_cc(command):  # its own default fails in a read-only home, and grows for ever
        folder = str(cache.entry(cache.GROWING, cache.digest(), lambda at: (at / "made").touch()))
        environment = {"ZIG_GLOBAL_CACHE_DIR": folder, "ZIG_LOCAL_CACHE_DIR": folder, **environment}
    try:
        result = subprocess.run(command, input="", capture_output=True, errors="replace", env=environment)
    except OSError as error:
        raise BuildError(f"{doing} failed: {error}") from None
    if result.returncode:
        output = "\n".join((result.stderr or result.stdout).strip().splitlines()[:30])
        raise BuildError(
            f"{doing} failed, with status {result.returncode} from {command[0]}. "
            f"{'' if host.LOADS_DLLS else 'To try another C compiler, name it in CC.'}\n{output}".rstrip()
        )
    return result.stdout
