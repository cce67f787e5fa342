"""Stores the values that a person reads off a meter, from the terminal or from a form.

Start at `entering.enter`. `typed` reads the texts, `doubts` questions likely slips, and `placing`
finds the reading that a value belongs to. `by_hand` begins a test that has no bench.
"""
