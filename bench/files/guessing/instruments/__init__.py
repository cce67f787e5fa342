"""What the guesses at spectra and at captures have in common.

Both are one table of numbers, with an instrument's settings around it. `draft` holds it while its
columns get their meanings, and `rows` sets aside the rows that hold no values.
"""
