"""The questions that several kinds of table may raise. Each is worded here, and nowhere else.

`headings`, `rows` and `text` serve all four kinds. `marks` serves aging tables and lives, and
`instruments` spectra and captures. A question of only one kind is with the guess at that kind.
"""
