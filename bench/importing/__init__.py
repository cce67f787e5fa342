"""Puts users' files and typed values into the store, through the fits of a live campaign.

- `from_files` imports tables, spectra and captures, and can undo that.
- `typed_in` stores the values that a person reads off a meter.
- `uploaded` keeps and examines the files that a browser sends, before they are imported.

Start at `from_files/importer.py`. The first two share `editing.py`, which changes single values,
and `timeline.py`, which keeps readings in order of age. Nothing here touches an instrument.
"""
