"""All that a build asks of the operating system, where the way to ask differs from one to another."""

import errno
import os
import platform
import shlex
import stat
import sysconfig
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Python's extension modules are then DLLs, which name the library that each outside function comes from.
LOADS_DLLS = sysconfig.get_config_var("EXT_SUFFIX").endswith(".pyd")
IS_X86 = sysconfig.get_platform() == "win-amd64" or platform.machine() in ("x86_64", "amd64")
_locks = import_module("fcntl" if find_spec("fcntl") else "msvcrt")


def words(text: str) -> list[str]:
    """Split as a shell would. Where backslashes separate folders, they escape nothing."""
    return shlex.split(text.replace("\\", "\\\\") if os.sep == "\\" else text)


def try_lock(descriptor: int) -> bool:
    """Take an open file's lock, unless another has it. It ends when the file is closed, or the process is killed."""
    try:
        if hasattr(_locks, "flock"):
            _locks.flock(descriptor, _locks.LOCK_EX | _locks.LOCK_NB)
        else:
            _locks.locking(descriptor, _locks.LK_NBLCK, 1)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True


def private_folder(name: str) -> Path | None:
    """Return a lasting folder among the temporary files, or None unless nobody else can write to it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"{name}-{os.getuid()}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
                return folder
    return None
