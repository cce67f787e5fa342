"""Turns raw sweeps, spot values and captures into readings. Start with `readings`."""
