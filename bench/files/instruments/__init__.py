"""What the tables of spectra and of captures have in common.

Both are one block of numbers under a heading, with an instrument's settings around it. `cells`
takes their cells apart, `draft` holds a layout while it is guessed, and `doubts` asks about what
is unexplained in either kind. `bench.files.spectra` and `bench.files.captures` add the rest.
"""
