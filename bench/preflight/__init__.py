"""Whether a campaign may start on a bench. Every way of starting or amending one asks here.

Start with `review`, which runs the checks that need no instrument, and `survey`, which asks the
instruments. Both give `findings`. Nothing in this package changes an output or the store.

Each of the other modules has a `judge` for one subject, which `review` calls: `pairing`, `part`,
`ripple`, `power`, `endurance`, `blind`, `acceptance` with `reach`, and `estimate`. `stresses` lists
the voltages that they judge.
"""
