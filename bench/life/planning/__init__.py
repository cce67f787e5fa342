"""Plans life tests, and reads what a factorial plan shows. Start with `demonstration`.

`design` reads a campaign file and writes a plan's files. The rest does no I/O.
"""
