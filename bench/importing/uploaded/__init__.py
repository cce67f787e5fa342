"""Keeps and examines the files that a browser sends, before they are imported.

Start at `uploads.py`, which puts them on the disk. `sheets.py` works out how each table is laid
out, with the help of `saved_layouts.py`. `apart.py` has such reading done in the process of
`worker.py`, so that no file can slow or crash the service.
"""
