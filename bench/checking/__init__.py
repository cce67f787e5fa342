"""`capbench check`: the pre-flight, the store's answer, and the tests that switch the bench.

Start with `run`. It asks `store` whether the campaign would be taken, and then runs the *active
tests* that were asked for: `wiring`, `reference` and `fixtures`. Those work the bench through a
`probe`, which has the same interlock and watch as a run.
"""
