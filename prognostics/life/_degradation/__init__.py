"""Life from degradation curves, most of which never reach the limit.

`screening` picks the readings, `lot` makes arrays of them, and `mixed` fits one of the `shapes` to
all units at once. `shared` finds the errors that the units have in common. `passage` turns a fit
into lives, and `result` weighs the shapes against each other. Start with `fitting`, which calls
them in turn.
"""
