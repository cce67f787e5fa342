"""Reads the files that labs already have. It writes nothing, and touches no store or instrument.

Follow this table through `aging.series_in`, which calls the steps in turn:

    Unit,Hours (x1000),C (µF)
    C1,0,2210
    C1,0.25,2160
    Mean,,2185

1. `source.Source` reads the bytes, and `grids` splits them into rows of cells.
2. `finding.find_blocks` says that line 1 is the header, and that the rest look like values.
3. `guessing.settled_layout` makes a `layout.Layout`: the columns hold a name, an age and a
   capacitance in µF, and line 4 is a summary. `x1000` is left unexplained, so the layout carries a
   question, and `UnexplainedError` ends the reading here.
4. The user answers `Hours (x1000)=age in h x1000`, which comes in through `options.ReadOptions`.
   Steps 1 to 3 run again, and this time no question is left.
5. `applying.runs.read_runs` reads the cells as the layout says: C1 has 2160 µF at 250 h.
6. `aging` makes each capacitor's series of that, with its baseline and failures, and checks it.
   An `account.Account` tells the user what was used and what was left out.

A table of lives takes the same steps, but `bench.life.tables` applies its layout. `spectra` and
`captures` each guess and apply their own, and also read instruments' own formats. `kinds` tells
which of these a file is for.

Every step uses `notation`, which knows how people write numbers, units, times and headings, and
holds the file to the `limits`.
"""
