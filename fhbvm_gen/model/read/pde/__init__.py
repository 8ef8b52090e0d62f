"""Read a partial differential equation by the method of lines. `reading.py` has the steps."""
