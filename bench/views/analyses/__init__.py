"""What the pages of analysis show: a campaign's life, lots compared, studies, the calculator.

Start with `life`. The fits themselves are made in `bench.life` and `bench.studies`, and these
modules choose their words, tables and plots. They read the store.
"""
