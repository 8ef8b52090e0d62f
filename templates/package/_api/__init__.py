"""The public functions, in the engine's own time and values. They check the arguments, and warn of the results."""
