"""Splits a file's bytes into a `Grid`, which is rows of cells. Start at `grid`.

`delimited` does that for text, `workbook` for spreadsheets, and `matlab` for NASA's data set. They
hold the file to `bench.files.limits` as they go, and know nothing of what a cell means.
"""
