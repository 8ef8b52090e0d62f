"""Hand out the members of an ensemble to workers, and gather their results."""
