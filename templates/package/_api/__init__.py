"""The public functions, in the engine's own time and values. They check arguments, and warn about results."""
