"""The results of a partial differential equation. Only the packages that need this folder are given it."""
