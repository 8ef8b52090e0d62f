"""Where a command's results go: files, pictures and standard output."""

import io
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._templates import UsageError, files

DATA = (".csv", ".npz")
PICTURES = (".png", ".pdf", ".svg", ".eps", ".ps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")  # need only Matplotlib


def check(
    *, data: str | None = None, archive: str | None = None, table: str | None = None, picture: str | None = None
) -> None:
    """Refuse files that could not be written, before the work that they would hold is done."""
    for path, suffixes in ((data, DATA), (archive, (".npz",)), (table, (".csv",)), (picture, PICTURES)):
        if path is not None:
            _check_file(Path(path), suffixes)


def _check_file(path: Path, suffixes: Collection[str]) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder: give the name of a file")
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"the extension of {path} names no format for this: use one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist: create it, or choose another path")
    try:
        files.check_writable(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path} ({error.strerror}): choose another path") from None


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """Ignore a broken pipe, as when `head` has read enough: there may be files to write or a failure to report."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.filename:
            raise
        with open(os.devnull, "w") as nowhere:  # or Python would try again as it exits
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from None


def new_figure() -> Any:
    """Return a Matplotlib figure that needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(8, 4.5), layout="constrained")


def new_axes() -> Any:
    return new_figure().add_subplot()


def save_figure(drawn: Any, path: str | Path, **options: Any) -> None:
    """Save a picture. `drawn` is a figure, or axes in it."""
    picture = io.BytesIO()  # some formats need to seek, which a pipe cannot
    drawn.figure.savefig(picture, format=Path(path).suffix[1:].lower(), **{"dpi": 200, **options})
    with files.replacing(path) as file:
        file.write(picture.getbuffer())
