"""Fit parameters, orders and initial values to measurements, and read the files that hold them."""
