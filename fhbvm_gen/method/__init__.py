"""The mathematics of FHBVM(k,s) in mpmath. It knows nothing of any model."""
