"""From a `Definition` to the expressions that the engine calls, and their derivatives. Start at `derive.py`."""
