"""Helpers that know no model and no compiled code. The toolkit runs them too."""
