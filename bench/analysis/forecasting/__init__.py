"""Forecasts each unit's remaining life from its lot's readings. Start with `forecaster`."""
