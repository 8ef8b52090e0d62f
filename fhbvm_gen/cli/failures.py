"""Run a command, and turn whatever goes wrong into a message and an exit status."""

import argparse
import codecs
import errno
import io
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

FAILED, BAD_USAGE = 1, 2
# What a mistyped path gives. Any other trouble with a file, such as a full disk, is a failure.
BAD_PATHS = {errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.EACCES, errno.EPERM, errno.EROFS, errno.ELOOP}
BAD_PATHS |= {errno.ENAMETOOLONG}


def run_reporting(parse: Callable[[], argparse.Namespace]) -> int:
    """Parse and run a command, report any error, and return the exit status. Ctrl-C is left to the caller."""
    args = None
    _write_any_letter()
    try:
        with _ctrl_c_undisguised(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            args = parse()
            args.run(args)
    except Exception as error:
        if args and args.traceback:
            error.__suppress_context__ = False
            traceback.print_exception(error)
        message, status = _explained(error)
        print(f"fhbvm-gen: error: {message}", file=sys.stderr)
        return status
    return 0


def _write_any_letter() -> None:
    """Write UTF-8 to files and pipes, as the other outputs do. On Windows they would get a code page with no Greek."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="backslashreplace")


def _explained(error: Exception) -> tuple[str, int]:
    if isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
        return message, BAD_USAGE if error.errno is None or error.errno in BAD_PATHS else FAILED
    if isinstance(error, MemoryError):
        return f"the memory is used up{f' ({error})' * bool(str(error))}: ask for less, or raise its limit", FAILED
    if isinstance(error, ImportError):
        return str(error), FAILED
    if status := getattr(error, "exit_status", None):  # which the errors that we raise on purpose have
        return str(error), status
    frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
    return (
        f"internal error, which is a bug in fhbvm-gen: {type(error).__name__}: {error} "
        f"({Path(frame.f_code.co_filename).name}, line {line}). Add --traceback to see where it arose"
    ), FAILED


@contextmanager
def _ctrl_c_undisguised() -> Iterator[None]:
    """Make sure that Ctrl-C arrives as KeyboardInterrupt.

    A compiled library that is being imported would turn it into an error of its own, and a finaliser would swallow it.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed, earlier_hook = threading.Event(), sys.unraisablehook

    def on_ctrl_c(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def on_swallowed(swallowed: "sys.UnraisableHookArgs") -> None:
        if swallowed.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            earlier_hook(swallowed)

    signal.signal(signal.SIGINT, on_ctrl_c)
    sys.unraisablehook = on_swallowed
    try:
        yield
    except Exception as error:
        if pressed.is_set() and not isinstance(error, OSError):  # which may have come in saving the work so far
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = earlier_hook
