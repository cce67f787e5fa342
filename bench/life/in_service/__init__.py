"""Estimates a part's life and health in service from known laws. Start with `estimate`."""
