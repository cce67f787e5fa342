"""Tray mode: the operator clips one unit after another on the meter, which reads each by itself.

Start with `reading`, the step that polls the meter and tells her what to do. `recording` stores
each measurement and questions it, `orders` takes what she says about a unit, and `state` is how far
the tray has come.
"""
