"""Every pair of features is solved on a problem whose solution is known. See docs/combinations.md."""
