"""Judges a campaign against its acceptance limits: pass, fail or incomplete.

Start at `verdict.py`, which alone reads the store. `datasheet.py` gives each value the range in
which it surely lies, and `criteria.py` holds that against a limit. `witnesses.py` checks the
controls and compares the groups. A verdict is never stored.
"""
