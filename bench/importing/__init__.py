"""Puts existing files into the store, through the same fits and forecasts as a live campaign."""
