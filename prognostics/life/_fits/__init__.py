"""Fits of distributions to lives, with their bounds and checks. Start with `_fitting`."""
