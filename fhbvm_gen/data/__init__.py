"""Read a user's table into named columns."""
