"""Operations on SymPy expressions that several stages need. They know nothing of a model."""
