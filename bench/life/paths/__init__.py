"""Estimates life from the paths along which units degrade. Start with `degradation`."""
