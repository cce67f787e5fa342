"""Derives baselines and failures from readings and decisions. Start with `review`."""
