"""Load the compiled library and call it, with arguments that have been checked."""
