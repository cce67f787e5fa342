"""Estimates life from the paths along which units degrade. It does no I/O.

Start with `lifetime`, which joins the fit of each limit (`degradation`) with that of the shorts and
opens (`outright`). `summary` turns the result into JSON, `degradation_wording` into sentences, and
`degradation_doubts` into warnings.
"""
