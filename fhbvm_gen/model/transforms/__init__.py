"""The passes. Each removes one kind of term from the equations, and knows nothing of the others."""
