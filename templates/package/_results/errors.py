"""The two kinds of error that are raised on purpose. Any other exception from fhbvm-gen is a bug in it.

Each generated package has its own copy of these classes, so the command line knows them by `exit_status`.
"""

from typing import Any

from .shipping import rebuilt_by


class UsageError(ValueError, TypeError):
    """A model, an argument or a file is not acceptable. The message names the cause and the remedy."""

    exit_status = 2

    def __reduce__(self) -> tuple[Any, ...]:
        return (*rebuilt_by("errors", "UsageError", *self.args), vars(self))


class RunError(RuntimeError):
    """Work that was rightly asked for could not be finished."""

    exit_status = 1

    def __reduce__(self) -> tuple[Any, ...]:
        return (*rebuilt_by("errors", "RunError", *self.args), vars(self))
