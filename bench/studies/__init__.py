"""Studies: saved questions that compare the lives of groups of units in service.

Start with `answering`. It reads the units that the `settings` name (`gathering`), chooses the laws
(`conditions`), estimates each group's lifetime as `life degrade` does, and compares the groups
(`ranking`). `wording` puts the `result` into sentences and JSON, `survey` says what could be asked
of some data, and `keeping` saves a study in the store.

It reads files and the store. Only `keeping` writes to the store, and nothing touches an instrument.
"""
