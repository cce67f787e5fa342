"""Derives results from raw data, by one path for live, typed and imported campaigns.

- `measuring` turns a sweep, a spot measurement or a capture into numbers.
- `records` derives baselines and failures from those, and stores what has changed.
- `forecasting` gives each unit its remaining life.
- `verdicts` holds a campaign against its acceptance limits.

Start at `records/review.py`, which ties the first three together. Nothing here touches an
instrument. The fits and models themselves are in the package `prognostics`.
"""
