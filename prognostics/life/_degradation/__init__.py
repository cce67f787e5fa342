"""Life from degradation curves, most of which never reach the limit.

`screening` picks the readings, `lot` makes arrays of them, `mixed` fits one of the `shapes` to all
units at once, `passage` turns such a fit into lives, and `result` weighs the shapes against each
other. `shared` finds the errors that all units of one characterization have in common. Start with
`fitting`, which calls them in turn.
"""
