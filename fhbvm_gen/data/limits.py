"""The error of a file that cannot be read for certain, and the sizes past which none is tried."""

from .._templates import UsageError

MOST_BYTES = 100_000_000  # unpacked
MOST_ROWS = 2**20  # as in a spreadsheet
MOST_CELLS = 10_000_000


class Unreadable(UsageError):
    """The error of a data file that cannot be read for certain. It gives the place, the cause and the remedy."""


def check_size(count: int, most: int, unit: str) -> None:
    if count > most:
        raise Unreadable(
            f"it holds over {most:,} {unit}, which is the limit for a data file; "
            "keep only the rows and columns to use, or pass arrays from Python"
        )
