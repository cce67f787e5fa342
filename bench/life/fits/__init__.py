"""Fits distributions to lives, compares groups, and words the results. It does no I/O.

Start with `analysis`. `summary` turns its result into JSON, and `wording` turns that into
sentences.
"""
