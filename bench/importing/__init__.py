"""Puts users' files and typed values into the store, through the fits of a live campaign.

Start at `importer.import_files`. It has `loading` read every file, `recognizing`, `continuing` and
`repeats` find whose data it is and what is new, and `merging` and `details` add that to the
campaign. `footprint` records what changed, for `undoing`. For the browser, `uploads` keeps the
files, `sheets` looks at them, and `apart` has that done in another process. Typed values begin at
`entering.enter`, and a test with no bench at `by_hand.begin`.
"""
