"""Keep the garbage collector out of the way of SymPy."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collections() -> Iterator[None]:
    """Turn off the garbage collector meanwhile.

    SymPy makes many objects and little cyclic garbage. Searching them would take a third of a build's time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
