"""Bench LCR meters as the analyzer. Each family is a description, and one driver carries it out.

Start with `description.py`, which says what is known of a family, and then read `driver.py`.

- `families.py` describes the built-in meters, and `own.py` takes a lab's own description.
- `dialogue.py` is the only file that talks to the meter.
- `limits.py` holds a request against the meter's ranges, and `readings.py` decodes its replies.
"""
