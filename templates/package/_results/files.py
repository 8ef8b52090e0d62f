"""Write a file so that a failure or Ctrl-C leaves the earlier one whole. Every output goes through `replacing`."""

import codecs
import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TextIO, cast

from . import machine

PathLike = str | os.PathLike[str]
HELD_IN_MEMORY = 2**26  # bytes of a draft that cannot stand beside its target
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a draft beside the target, which replaces the target once it is complete.

    Links, owner and permissions stay. Where a rename would not keep them, the complete draft is copied in. A pipe or a
    device is written directly.
    """
    try:
        earlier = _status(path)
        if earlier and not stat.S_ISREG(earlier.st_mode):
            with open(path, "wb") as stream:
                yield stream
            return
        if earlier:
            os.close(os.open(path, os.O_WRONLY))  # a rename would not respect a read-only file
        target = os.path.realpath(path)
        if draft := _draft_beside(target, earlier):
            with _renamed(draft, target) as file:
                yield file
        else:
            with tempfile.SpooledTemporaryFile(HELD_IN_MEMORY) as spool:
                yield spool
                _copy_in(spool, path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


@contextmanager
def replacing_text(path: PathLike) -> Iterator[TextIO]:
    """Do as `replacing` does, for UTF-8 text. Line ends are not translated."""
    with replacing(path) as file:
        yield cast(TextIO, codecs.getwriter("utf-8")(file))


def check_writable(path: PathLike) -> None:
    """Raise what `replacing` would raise for want of a folder or a permission. Nothing changes, and no pipe opens."""
    earlier = _status(path)
    if earlier is None:
        target = os.path.realpath(path)
        os.close(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL))
        os.unlink(target)
    elif stat.S_ISREG(earlier.st_mode):
        os.close(os.open(path, os.O_WRONLY))
    elif not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))


def _status(path: PathLike) -> os.stat_result | None:
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def _draft_beside(target: str, earlier: os.stat_result | None) -> str | None:
    """Create an empty file beside the target, with the earlier one's owner and permissions, or return None."""
    if earlier and (earlier.st_nlink != 1 or _is_standard_stream(earlier)):
        return None
    draft = os.path.join(os.path.dirname(target), f".draft-{os.urandom(8).hex()}")
    try:
        os.close(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if earlier else 0o666))
        if earlier:
            if hasattr(os, "chown"):
                os.chown(draft, earlier.st_uid, earlier.st_gid)
            shutil.copystat(target, draft)
    except OSError as error:
        with suppress(OSError):
            os.unlink(draft)
        if not earlier or error.errno in NO_ROOM:
            raise
        return None
    return draft


def _is_standard_stream(file: os.stat_result) -> bool:
    """Tell whether a file is the standard output or error, as /dev/stdout is when the shell has redirected it."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(file, os.fstat(descriptor)):
                return True
    return False


@contextmanager
def _renamed(draft: str, target: str) -> Iterator[IO[bytes]]:
    try:
        with open(draft, "w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # a full disk may show only now
        try:
            os.replace(draft, target)  # only now, since Windows renames no open file
        except OSError:  # as for a file that is mounted by itself
            with open(draft, "rb") as file:
                _copy_in(file, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)


def _copy_in(draft: IO[bytes], path: PathLike) -> None:
    """Copy a draft into a file in place. The disk space is secured before the first byte changes."""
    size = draft.seek(0, os.SEEK_END)
    if size > machine.limit("RLIMIT_FSIZE"):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    with open(path, "wb", buffering=0, opener=lambda it, flags: os.open(it, flags & ~os.O_TRUNC)) as file:
        earlier = file.seek(0, os.SEEK_END)
        try:
            while (missing := size - file.tell()) > 0:
                file.write(bytes(min(missing, 2**20)))
        except BaseException:
            file.truncate(earlier)
            raise
        try:
            _overwrite(draft, file)
        except KeyboardInterrupt:  # the earlier content is gone by now
            _overwrite(draft, file)
            raise


def _overwrite(draft: IO[bytes], file: IO[bytes]) -> None:
    draft.seek(0)
    file.seek(0)
    shutil.copyfileobj(draft, file)
    file.truncate()
