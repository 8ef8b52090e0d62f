"""From a derived model to a loaded package: print, render, compile, cache, load."""
