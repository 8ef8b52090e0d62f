"""The commands that make a DLL for Windows, with the Clang and the linker that are inside Zig.

`zig cc` would first spend minutes on building a C runtime. Our code needs none: it is linked straight to the DLLs that
Python has loaded already.
"""

import ctypes
import struct
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

TARGET = ("-target", "x86_64-windows-gnu", "-D__MSVCRT_VERSION__=0xE00", "-D_WIN32_WINNT=0x0a00", "-D__CRT__NO_INLINE")
# Python's headers expect the first. Without the others Clang would call sincos, which Windows lacks.
OWN_FLAGS = ("-DMS_WIN64=", "-fno-builtin-sin", "-fno-builtin-cos")
# From the compiler's names to Windows' own.
RENAMED = {"___chkstk_ms": "__chkstk", **{name: f"_{name}" for name in ("j0", "j1", "y0", "y1")}}
POINTER = "__imp_"  # before the name of a function or a variable that is reached through its address
SYMBOL = struct.Struct("<8sIhHBB")  # an entry of an object file's table, in the format COFF
EXTERNAL = 2


def compiler_command(zig: Path) -> list[str]:
    headers = [zig.parent / "lib/include", zig.parent / "lib/libc/include/any-windows-any"]
    return [str(zig), "clang", *TARGET, *OWN_FLAGS, "-nostdinc", *(f"-isystem{folder}" for folder in headers)]


def link_commands(zig: str, objects: Sequence[Path], target: Path, scratch: Path) -> Iterator[list[str | Path]]:
    """Yield the commands that link a DLL: one import library for each DLL that the objects call, and then the link."""
    wanted = {RENAMED.get(name, name) for name in _undefined(objects)}
    libraries = []
    for name in (f"python{sys.version_info.major}{sys.version_info.minor}", "ucrtbase", "kernel32"):
        loaded = ctypes.CDLL(name)
        if found := sorted(symbol for symbol in wanted if _exports(loaded, symbol)):
            wanted -= set(found)
            listing, library = scratch / f"{name}.def", scratch / f"{name}.lib"
            listing.write_text("\n".join([f"LIBRARY {name}.dll", "EXPORTS", *found, ""]), encoding="ascii")
            libraries.append(library)
            yield [zig, "dlltool", "-m", "i386:x86-64", "-d", listing, "-l", library]
    options = ["/dll", "/noentry", "/nodefaultlib", "/noimplib", "/brepro", f"/out:{target}"]
    options += [f"/alternatename:{mark}{ours}={mark}{its}" for ours, its in RENAMED.items() for mark in ("", POINTER)]
    yield [zig, "lld-link", *options, *objects, *libraries]


def _exports(library: ctypes.CDLL, symbol: str) -> bool:
    try:
        library[symbol]
    except AttributeError:
        return False
    return True


def _undefined(objects: Sequence[Path]) -> set[str]:
    symbols = [symbol for file in objects for symbol in _external_symbols(file.read_bytes())]
    defined = {name for name, is_defined in symbols if is_defined}
    return {name.removeprefix(POINTER) for name, _ in symbols if name not in defined}


def _external_symbols(content: bytes) -> Iterator[tuple[str, bool]]:
    """Yield the name of each external symbol of an object file, and whether that file defines it."""
    place, count = struct.unpack_from("<II", content, 8)
    long_names = place + count * SYMBOL.size
    while place < long_names:
        name, _, section, _, kind, extra_entries = SYMBOL.unpack_from(content, place)
        if name.startswith(bytes(4)):
            start = long_names + int.from_bytes(name[4:], "little")
            name = content[start : content.index(0, start)]
        if kind == EXTERNAL:
            yield name.rstrip(b"\0").decode(), section != 0
        place += (1 + extra_entries) * SYMBOL.size
