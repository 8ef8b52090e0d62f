"""Turn a Python function into equations, by calling it with stand-ins for its arguments. Start at `reading.py`."""
