"""The zeros of a model's equations: exactly, by homotopy continuation, or by a search."""
