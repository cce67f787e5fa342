"""The questions that every kind of table may raise. Each is worded here, and nowhere else.

They are about `headings`, the `marks` in cells, `rows`, and the `text` around a table. A question
of only one kind is with the guess at that kind.
"""
