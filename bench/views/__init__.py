"""What the dashboard, the reports and the terminal show: words, tables, plots and forms.

Start with `campaign/view.py` for a page, and with `forms.py` for a form. `templating.py` fills the
`templates`, and `static` holds their styles and scripts. Nothing here touches an instrument. Views
read the store, and only `imports` and `analyses/life_table.py` also write to it.
"""
