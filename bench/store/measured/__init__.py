"""What a campaign measured: readings, sweeps, captures and the chamber's climate.

Start at `measurements.py`, which reads them whole. `excerpts.py` reads a bounded part for pages.
`raw.py` and `blocks.py` pack sweeps and captures into rows. `revising.py` supersedes derived rows,
and `erasing.py` alone deletes any.
"""
