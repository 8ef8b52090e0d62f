"""A model as it was written, in plain text and in LaTeX."""
