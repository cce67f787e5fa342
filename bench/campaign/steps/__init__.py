"""The steps that the engine runs, in the order of a campaign's cycle.

`aging` applies the stress and counts its hours. `characterize` ends it and sweeps each unit, once
`preparing` has brought the units to rest. `conclude` judges the readings and forecasts.

Steps are built from `ripple`, `defects` and `leakage`. On a bench with manual instruments,
`attended` has the operator start and end the stress, and `typed_readings` replaces the sweeps.

A step is a generator that yields wherever it waits. The engine may drop it at any wait and ask the
plan again, so it must keep in the journal's progress whatever has to last.
"""
