"""Fit parameters, orders and initial values to measurements."""
