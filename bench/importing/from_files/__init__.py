"""Imports users' files into a campaign. It reads those files, and writes to the store.

Start at `importer.import_files`, which takes these steps:

1. `request` lists the files, and `study` gives the campaign's settings.
2. `loading` reads each file. `labels` and `channels` say which unit and age it is of.
3. `recognizing`, `continuing` and `repeats` hold it against what is stored, to find what is new.
4. `merging`, `table_rows` and `details` add that to the campaign.
5. `footprint` records what changed, so that `undoing` can take it back.

`describing` puts the result into words.
"""
