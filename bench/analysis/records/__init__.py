"""Derives a campaign's baselines and failures from its readings and the operator's decisions.

Every change to a stored campaign takes one path. It is made in a `ledger.py` in memory, `review.py`
works out what follows, and `revision.py` stores the difference. Start with those three.
`judging.py` holds the rule for when a unit has failed. `decisions.py` and `recompute.py` are two
users of the path.
"""
