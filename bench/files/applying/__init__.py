"""Applies a `Layout` to a file's cells. Nothing here decides what a row or a column means.

`cutting` cuts out each `table` that a layout names. For an aging table, start at `runs`: `labels`
gives each row its capacitor and its age (`ages`), `values` turns a column's cells into numbers,
and `conditions` reads the stresses and lots beside them (`circumstances`). `instruments` reads the
cells of a spectrum or a capture.
"""
