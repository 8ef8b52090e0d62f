"""Solve equations for their highest derivatives. `form.py` is the pass, and the other files are its steps."""
