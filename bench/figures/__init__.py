"""Plots for the dashboard, reports and files, in one look.

A figure is Plotly's JSON form, `{"data": [...], "layout": {...}}`, built as a plain dictionary:
Plotly's Python classes take longer to check a figure than a whole page may take.
"""
