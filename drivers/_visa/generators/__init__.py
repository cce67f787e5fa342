"""Function generators as the stress source. They give a square wave or DC, before an amplifier.

Start with `driver.py`, which talks to the generator. `dialects.py` holds each family's commands as
data, and `burst.py` makes a Keysight's wave end by itself if the PC dies.
"""
