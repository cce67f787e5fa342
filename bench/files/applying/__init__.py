"""Applies a `Layout` to a file's cells. Nothing here decides what a row or a column means.

`tables` cuts out the tables that a layout names. For an aging table, `labels` gives each row its
capacitor and age, `values` turns a column's cells into numbers, and `runs` puts the two together.
"""
