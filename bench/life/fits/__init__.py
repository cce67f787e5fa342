"""Fits distributions to lives, compares groups, and words the results. Start with `analysis`."""
