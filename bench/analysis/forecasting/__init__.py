"""Forecasts each unit's remaining life from its lot's readings, with the models of `prognostics`.

Start with `forecaster`, which fits one lot and answers for its units. It works on `tracks`, takes
its stages from `stress`, and `cohorts` keeps one for each part and stress of a campaign. Those four
and `trust`, which puts a forecast into words, touch nothing outside.

    hindcast        every reading of a table in turn, for `predict`
    forecasts       a characterization that has just ended
    latest          each stored unit as of now, for `forecast`
    projection      one stored unit's fan, for the plots

The last three read the store, as do `lots` and `stored_bases`. Nothing here writes to it.
"""
