"""Readers of the files that labs already have.

A table such as `Unit, Hours (x1000), C (µF)` goes through these steps:

1. `source` reads the bytes, and splits them into rows of cells.
2. `finding` says where the header and the rows of values are.
3. `guessing` gives each row and column a meaning, and makes a `layout.Layout` of them. What the
   user has said (`stated`) comes first. Here `x1000` is left unexplained, so the layout carries a
   question, and nothing is read until that has an answer.
4. `applying` reads the cells as the layout says.
5. `aging` makes each capacitor's series of them, with its baseline and failures, and checks it.

`aging.series_in` calls these in turn. Lives are applied by `bench.life.tables`, and `spectra` and
`captures` do the same for instruments' files. The other modules hold what the steps share: how
people write numbers, times, units and headings.
"""
