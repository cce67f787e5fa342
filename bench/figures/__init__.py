"""Plots for the dashboard, reports and files, in one style. Start with `theme`, and then `aging`.

A figure is Plotly's JSON form, `{"data": [...], "layout": {...}}`, built as a plain dictionary:
Plotly's Python classes take longer to check a figure than a whole page may take. These modules draw
what they are given, and read no store. Only `theme.write_figures` and `evaluation` write a file.
"""
