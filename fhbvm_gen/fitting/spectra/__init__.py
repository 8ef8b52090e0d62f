"""Spectra as the experiments of a fit."""
