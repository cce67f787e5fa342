"""Turns raw sweeps, spot values and captures into readings.

Start at `readings.py`, which calls on `spots.py` and `leakage.py`. `transients.py` reads captures,
and `likeness.py` notices a wrong part on the clip. All of these are pure. Only `methods.py`, which
says how a campaign got its curves, reads the store.
"""
