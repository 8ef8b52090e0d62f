"""definition.pickle: the equations that a package keeps, for the toolkit's studies that transform them.

Version 1 is a pickled `Definition`. Version 2 is a pickled dictionary, which also holds the key of its build.
"""

import pickle
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._templates import UsageError
from ..model.definition import Definition

FORMAT_VERSION = 2


def keep_definition(folder: Path, model: Definition, key: str) -> None:
    with suppress(pickle.PicklingError, AttributeError, RecursionError, TypeError):  # of the user's own classes
        definition = replace(model, written=model.written._replace(equations=()))
        kept = {"format_version": FORMAT_VERSION, "key": key, "definition": definition}
        (folder / "definition.pickle").write_bytes(pickle.dumps(kept))


def kept_definition(content: bytes | None, key: str) -> Definition:
    """Return the `Definition` in the content of a definition.pickle, which must belong to the build with this key."""
    try:
        kept = pickle.loads(content or b"")
    except Exception:  # whatever another SymPy may raise
        raise UsageError(
            "this needs the model's equations, and this package lacks them. An earlier release built it, or the model "
            "holds classes of your own: give its System or its model file instead"
        ) from None
    if isinstance(kept, Definition):
        return kept
    if kept["key"] != key:
        raise UsageError("this package was being rebuilt while it was imported: use importlib.reload")
    definition: Definition = kept["definition"]
    return definition
