"""The questions that several kinds of table may raise. Each is worded here, and nowhere else.

`headings`, `rows` and `text` serve all four kinds. `instruments` serves spectra and captures. A
question that only one kind can raise is with the guess at that kind.
"""
