"""How people write things down. Each function takes a text and says what it states.

    numbers      1,234.5   1.234,5   n/a
    units        µF   mOhm   hrs
    times        Day 7   250:30   03/04/2025
    cells        470u   2000*   OL   # commented out
    headings     a name, its unit and its multiplier: Hours (x1000)
    vocabulary   the names of columns that label a row: Sample ID, Elapsed, Mean, at 120 Hz
    quantities   the names of capacitance, ESR, tan δ and leakage
    lexicon      those, together with the names of a campaign's own quantities
    outcomes     failed, suspended, 0=failed 1=running
    impedance    a heading of a spectrum: -Z'' (mΩ)
    spectra      the headings that together make a spectrum
    captures     the headings and times of a capture: t_us, CH1V, 09:30:00.125

Each module uses only those above it. None of them knows of files or sheets.
"""
