"""Reads the files that labs already have. It writes nothing, and touches no store or instrument.

Every table takes the same steps, be it of readings, lives, spectra or samples. Follow this one
through `aging.series_in`, which calls them in turn:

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
5. `applying.cutting.read_tables` gives lines 2 and 3 as a `Table` of numbers. It names line 4 in
   an `account.Account`, which tells the user what was used and what was left out.
6. `converting.runs.read_runs` works out what the numbers come to: C1 has 2160 µF at 250 h.
7. `aging` makes each capacitor's series of that, with its baseline and failures, and checks it.

For the other kinds, `spectra`, `captures` and `bench.life.tables` take the last step. The first
two also read instruments' own formats, which need no layout. `kinds` tells which a file is for.

Every step uses `notation`, which knows how people write numbers, units, times and headings, and
holds the file to the `limits`.
"""
