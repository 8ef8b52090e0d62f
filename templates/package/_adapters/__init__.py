"""Undo the passes of the model's pipeline on the way back, so that results speak of the model as it was written.

A pass that needs this leaves a record with its own name, and the module of that name here has one function,
`adapt(public) -> public`. It may wrap the public functions, or add a check to `warnings.BEFORE_SOLVING`.
Only the adapters that this model needs are imported.
"""

from importlib import import_module

from .. import _spec
from .._api.public import PLAIN

public = PLAIN
for _name in reversed(_spec.adapters):  # the last pass is the first to be undone
    public = import_module(f".{_name}", __name__).adapt(public)
for _name, _value in public.names().items():
    if callable(_value) and _value is not getattr(PLAIN, _name):
        _value.__module__ = __name__.rpartition(".")[0]  # where a pickle must look for the wrapped function
